import express from "express";

interface Command {
  name: string;
  values: unknown[];
  resolve(value: unknown): void;
  reject(error: Error): void;
}

/** The server's half of `projects/browser/page.mjs`: each tab asks for a check, and posts its result. */
export function createTabs() {
  const waiting = new Map<string, Command[]>();
  const running = new Map<string, Command>();
  const idle = new Map<string, express.Response>();
  /** The errors and warnings of every tab. */
  const log: string[] = [];

  function dispatch(tab: string) {
    const response = idle.get(tab);
    const command = response && waiting.get(tab)?.shift();
    if (!command) return;
    idle.delete(tab);
    running.set(tab, command);
    response.json({ name: command.name, values: command.values });
  }

  // A tab that has reloaded posts no result, which ends the command that reloaded it.
  const routes = express.Router().post("/tabs/:tab", express.json(), (request, response) => {
    const { tab } = request.params;
    const { value, error, logged } = request.body;
    log.push(...logged);
    if (error) running.get(tab)?.reject(new Error(error));
    else running.get(tab)?.resolve(value);
    running.delete(tab);
    idle.set(tab, response);
    dispatch(tab);
  });

  /** Runs an export of `projects/browser/checks.mjs` in a tab, once that has loaded. */
  const run = (tab: string, name: string, ...values: unknown[]) =>
    new Promise<unknown>((resolve, reject) => {
      waiting.set(tab, [...(waiting.get(tab) ?? []), { name, values, resolve, reject }]);
      dispatch(tab);
    });

  return { routes, run, log };
}
