import { Component, input } from "@angular/core";
import { initialsOf } from "../common/format";
import { injectRead } from "./api";

@Component({
  selector: "app-assignee",
  template: `
    @if (user.data(); as user) {
      <span class="avatar" role="img" title="Assigned to {{ user.name }}">{{
        initialsOf(user.name)
      }}</span>
    } @else {
      <span class="avatar"></span>
    }
  `,
})
export class Assignee {
  readonly id = input.required<number | undefined>();
  protected readonly initialsOf = initialsOf;
  // Each row reads its own user. The client makes one request of them all.
  protected readonly user = injectRead((api) => {
    const id = this.id();
    return id !== undefined && api("users/:id").GET({ params: { id } });
  });
}
