<script lang="ts">
  import { submitIssue } from "../common/issue-form";
  import { getListLink } from "../common/route";
  import { labels } from "../common/schema";
  import { useWrite } from "./api";
  import RequestFailure from "./RequestFailure.svelte";

  // A write to "issues" invalidates everything under it, so the list and the count follow.
  const creation = useWrite((api) => api("issues").POST());

  function onsubmit(event: SubmitEvent & { currentTarget: HTMLFormElement }): void {
    event.preventDefault();
    void submitIssue(event.currentTarget, creation.trigger);
  }
</script>

<form class="card" {onsubmit}>
  <h1>New issue</h1>
  <label>Title <input name="title" required maxlength="120" autocomplete="off" /></label>
  <label>Description <textarea name="description" rows="5" maxlength="2000"></textarea></label>
  <label>
    Label
    <select name="label">
      {#each labels as label (label)}
        <option>{label}</option>
      {/each}
    </select>
  </label>
  <RequestFailure error={creation.error} />
  <div class="bar">
    <button class="primary" disabled={creation.loading}>Create issue</button>
    <a class="button" href={getListLink()}>Cancel</a>
  </div>
</form>
