import { Component, input } from "@angular/core";
import type { RequestError } from "headgate";
import { explain } from "../shared/format";
import type { Problem } from "../shared/schema";

@Component({
  selector: "app-failure",
  template: `
    @if (error(); as error) {
      <p class="error" role="alert">{{ explain(error) }}</p>
    }
  `,
})
export class Failure {
  readonly error = input<RequestError<Problem>>();
  protected readonly explain = explain;
}
