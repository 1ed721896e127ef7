import type { FunctionInput } from "../call/call";
import { definedHeaders } from "../call/headers";
import { success, type Result } from "../call/result";
import { headersForSignature } from "../identity/secrets";
import type { Request } from "../pipeline/request";
import type { EncodedCall, Source } from "../pipeline/source";
import { keyOf } from "../platform/key";
import { copyInput, inputForKey } from "./input";
import { thrownFailure } from "./thrown";

interface FunctionCall extends EncodedCall {
  readonly run: (input: FunctionInput) => unknown;
  readonly input: { query: object; body: unknown };
}

/** The source of `api.read` and `api.write`: each attempt runs the call's function. */
export function createFunctionSource(baseUrl: string): Source<FunctionCall> {
  let origin: string | undefined;
  return {
    name: "function",
    sign,
    // A function may have sent several requests before the one that failed.
    wasDeclined: () => false,
    isDownload: () => false,
    send: (request, call, { signal }) => ({ result: runFunction(request, call, signal) }),

    encode({ route, options, run }, headers) {
      // Limits are kept by origin, and a function need not call the client's own server.
      origin ??= `function://${hostOf(baseUrl)}`;
      return {
        path: route,
        url: `${origin}/${route}`,
        headers,
        body: undefined,
        run: run as FunctionCall["run"],
        input: { query: copyInput(options.query || {}) as object, body: copyInput(options.body) },
      };
    },
  };
}

function hostOf(baseUrl: string): string {
  try {
    return new URL(baseUrl).host || "local";
  } catch {
    return "local";
  }
}

/** Stored data is named by this text, so it must never change. No HTTP method is called FUNCTION. */
function sign(request: Request, { path, input }: FunctionCall): string {
  const line = `FUNCTION ${request.method} ${path}`;
  const headers = headersForSignature(request.headers);
  const query = inputForKey(input.query, request.kind === "read");
  const body = inputForKey(input.body, request.kind === "read");
  const isBare = keyOf(query) === "{}" && body === undefined && !headers.length;
  return isBare ? line : `${line} #${keyOf([headers, query, body])}`;
}

function runFunction(
  request: Request,
  { run, input }: FunctionCall,
  signal: AbortSignal,
): Promise<Result> {
  // Each attempt gets a copy of its own, since a function may change what it is given.
  const query = copyInput(input.query) as object;
  const body = copyInput(input.body);
  const headers = definedHeaders(request.headers);
  const { context } = request.options;
  // Not with `await`, which handles a rejection so late that zone.js would log it as unhandled.
  return new Promise((resolve) => resolve(run({ signal, headers, query, body, context }))).then(
    (data) => success(data),
    (cause) => thrownFailure(request, cause),
  );
}
