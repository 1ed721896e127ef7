import { Headgate, type Result } from "headgate";
import { explain } from "../common/format";
import type { Conditions, ControlApi, Problem } from "../common/schema";

// A client of its own, so that the switches stay out of the chart and work in an outage.
const control = new Headgate<ControlApi, Problem>("/control").api("conditions");

const formats: Record<keyof Conditions, (value: number) => string> = {
  latency: (value) => `${value} ms`,
  failureRate: (value) => `${value}%`,
  rateLimit: (value) => (value ? `${value} in 2 s` : "none"),
};
const names = Object.keys(formats) as (keyof Conditions)[];
const sliderOf = (name: string) => document.getElementById(name) as HTMLInputElement;

function label(name: keyof Conditions): void {
  const slider = sliderOf(name);
  slider.ariaValueText = formats[name](slider.valueAsNumber);
  slider.nextElementSibling!.textContent = slider.ariaValueText;
}

function report({ error }: Result<Conditions, Problem>): void {
  const alert = document.getElementById("control-error")!;
  alert.hidden = !error;
  alert.textContent = error ? explain(error) : "";
}

async function load(): Promise<void> {
  const result = await control.GET();
  report(result);
  if (!result.ok) return;
  for (const name of names) {
    Object.assign(sliderOf(name), { valueAsNumber: result.data[name], disabled: false });
    label(name);
  }
}

/** Binds the sliders to the server's conditions. */
export function bindSwitches(): void {
  // One change at a time, so that the server ends on the last.
  let saved = Promise.resolve();
  for (const name of names) {
    const slider = sliderOf(name);
    slider.addEventListener("input", () => label(name));
    slider.addEventListener("change", () => {
      const body = { [name]: slider.valueAsNumber };
      saved = saved.then(() => control.PATCH({ body })).then(report);
    });
  }
  // Another tab may have changed them.
  document.addEventListener("visibilitychange", () => document.hidden || void load());
  void load();
}
