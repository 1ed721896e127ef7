import { Component, input } from "@angular/core";
import { describeBlocker } from "../common/format";
import { injectRead } from "./api";

@Component({
  selector: "app-blocker",
  template: `
    <a class="link" href="#/issues/{{ id() }}">{{ describeBlocker(id(), issue.data()?.status) }}</a>
  `,
})
export class Blocker {
  readonly id = input.required<number>();
  protected readonly describeBlocker = describeBlocker;
  protected readonly issue = injectRead((api) =>
    api("issues/:id").GET({ params: { id: this.id() } }),
  );
}
