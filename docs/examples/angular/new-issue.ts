import { Component } from "@angular/core";
import { submitIssue } from "../common/issue-form";
import { getListLink } from "../common/route";
import { labels } from "../common/schema";
import { injectWrite } from "./api";
import { Failure } from "./failure";

@Component({
  selector: "app-new-issue",
  imports: [Failure],
  template: `
    <form #form class="card" (submit)="$event.preventDefault(); submit(form)">
      <h1>New issue</h1>
      <label>Title <input name="title" required maxlength="120" autocomplete="off" /></label>
      <label>Description <textarea name="description" rows="5" maxlength="2000"></textarea></label>
      <label>
        Label
        <select name="label">
          @for (label of labels; track label) {
            <option>{{ label }}</option>
          }
        </select>
      </label>
      <app-failure [error]="create.error()" />
      <div class="bar">
        <button class="primary" [disabled]="create.loading()">Create issue</button>
        <a class="button" [href]="listLink">Cancel</a>
      </div>
    </form>
  `,
})
export class NewIssue {
  protected readonly labels = labels;
  protected readonly listLink = getListLink();
  // A write to "issues" invalidates everything under it, so the list and the counts follow.
  protected readonly create = injectWrite((api) => api("issues").POST());

  protected submit(form: HTMLFormElement): void {
    void submitIssue(form, this.create.trigger);
  }
}
