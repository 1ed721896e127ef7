import { Component, input } from "@angular/core";
import type { RequestError } from "headgate";
import { explain } from "../common/format";
import type { Problem } from "../common/schema";

@Component({
  selector: "app-failure",
  template: `
    @if (error(); as error) {
      <p class="error bar" role="alert">
        {{ explain(error) }}
        @if (retry(); as retry) {
          <button (click)="retry()">Try again</button>
        }
      </p>
    }
  `,
})
export class Failure {
  readonly error = input<RequestError<Problem>>();
  readonly retry = input<() => unknown>();
  protected readonly explain = explain;
}
