// Asks the server which check to run, and posts what it returned with the next question.
import * as checks from "./checks.mjs";

const tab = new URLSearchParams(location.search).get("tab");
const logged = [];
for (const level of ["error", "warn"])
  console[level] = (...values) => logged.push(values.join(" "));
addEventListener("error", ({ message }) => logged.push(message));
addEventListener("unhandledrejection", ({ reason }) => logged.push(`Unhandled: ${reason}`));

let result = {};
while (true) {
  const response = await fetch(`/tabs/${tab}`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ ...result, logged: logged.splice(0) }),
  });
  const { name, values } = await response.json();
  try {
    result = { value: await checks[name](...values) };
  } catch (error) {
    result = { error: `${error}\n${error?.stack}` };
  }
}
