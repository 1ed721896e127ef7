import { builtinEnvironments } from "vitest/runtime";
import { APP_ORIGIN } from "./api";

/** Node's own are kept, so that requests behave alike with and without a DOM. */
const NATIVE =
  /^(fetch|Request|Response|Headers|Abort\w+|Blob|File|FormData|URL\w*|\w+Stream|DOMException|performance)$/;

type Globals = Map<string, PropertyDescriptor | undefined>;
let globals: { dom: Globals; node: Globals } | undefined;

function apply(descriptors: Globals) {
  for (const [name, descriptor] of descriptors) {
    if (descriptor) Object.defineProperty(globalThis, name, descriptor);
    else Reflect.deleteProperty(globalThis, name);
  }
}

/** Sends what happy-dom itself requests, such as an `XMLHttpRequest`, to the global `fetch`. */
async function beforeAsyncRequest({
  request,
  window,
}: {
  request: Request;
  window: typeof globalThis;
}) {
  const response = await fetch(request.url, {
    method: request.method,
    headers: [...request.headers],
    body: request.body && (await request.arrayBuffer()),
  });
  const body = response.body && Buffer.from(await response.arrayBuffer());
  return new window.Response(body, { status: response.status, headers: [...response.headers] });
}

async function createWindow() {
  const before = Object.getOwnPropertyDescriptors(globalThis) as PropertyDescriptorMap;
  const beforeSyncRequest = () => {
    throw new Error("A synchronous request cannot be answered");
  };
  const settings = { fetch: { interceptor: { beforeAsyncRequest, beforeSyncRequest } } };
  await builtinEnvironments["happy-dom"].setup(globalThis, {
    happyDOM: { url: APP_ORIGIN, settings },
  });
  const dom: Globals = new Map();
  const node: Globals = new Map();
  for (const [name, after] of Object.entries(Object.getOwnPropertyDescriptors(globalThis))) {
    const old = before[name];
    if (old && old.get === after.get && Object.is(old.value, after.value)) continue;
    node.set(name, old);
    dom.set(name, NATIVE.test(name) ? old : after);
  }
  return { dom, node };
}

/**
 * Makes a DOM global, until the returned function is called. All pages get the same window,
 * because React and Angular hold on to the first one they see.
 */
export async function enterDom() {
  const { dom, node } = (globals ??= await createWindow());
  apply(dom);
  return () => {
    document.body.replaceChildren();
    localStorage.clear();
    sessionStorage.clear();
    apply(node);
  };
}
