import {
  ApplicationRef,
  ChangeDetectionStrategy,
  Component,
  createComponent,
  createEnvironmentInjector,
  EnvironmentInjector,
  inject,
  InjectionToken,
  Input,
  input,
  isSignal,
  type Type,
} from "@angular/core";
import { TestBed } from "@angular/core/testing";
import * as entry from "headgate/angular";
import type { Blueprint, Driver } from "./driver";

/** Makes `type` an OnPush component with these signal inputs, as Angular's compiler would. */
export function component<Instance>(template: string, inputs: string[], type: Type<Instance>) {
  for (const name of inputs) Input({ isSignal: true } as Input)(type.prototype, name);
  const selector = `test-${crypto.randomUUID()}`;
  Component({ selector, template, changeDetection: ChangeDetectionStrategy.OnPush })(type);
  return type;
}

const BLUEPRINT = new InjectionToken<Blueprint>("blueprint");

const Probe = component(
  "{{ blueprint.draw(returned) }}",
  ["props"],
  class {
    props = input.required<object>();
    blueprint = inject(BLUEPRINT);
    returned = this.blueprint.hook(
      (api: unknown) => this.blueprint.selector(api, this.props()),
      () => this.blueprint.options(this.props()) ?? {},
    );
  },
);

const mounted = new Set<() => void>();

export const driver: Driver = {
  prefix: "createInject",
  modules: [async () => entry, ...Object.values(import.meta.glob("../../../angular/*.ts"))],
  unwrap: (value) => (isSignal(value) ? value() : value),
  flush: () => TestBed.tick(),

  cleanUp() {
    for (const unmount of mounted) unmount();
    TestBed.resetTestingModule();
  },

  mount(blueprint) {
    const { client, provided, copies, props } = blueprint;
    const environmentInjector = createEnvironmentInjector(
      [
        { provide: BLUEPRINT, useValue: blueprint },
        provided ? entry.createProvideClient(client)(() => provided) : [],
      ],
      TestBed.inject(EnvironmentInjector),
    );
    const element = document.body.appendChild(document.createElement("div"));
    const probes = Array.from({ length: copies }, () => {
      const probe = createComponent(Probe, { environmentInjector });
      element.append(probe.location.nativeElement);
      TestBed.inject(ApplicationRef).attachView(probe.hostView);
      return probe;
    });

    function setProps(next: object) {
      for (const probe of probes) probe.setInput("props", next);
      TestBed.tick();
    }

    function unmount() {
      if (!mounted.delete(unmount)) return;
      for (const probe of probes) probe.destroy();
      environmentInjector.destroy();
      element.remove();
    }

    mounted.add(unmount);
    setProps(props);
    return { setProps, unmount };
  },
};
