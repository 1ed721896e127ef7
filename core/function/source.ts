import type { FunctionInput } from "../call/call";
import { definedHeaders } from "../call/headers";
import { failure, success, type Result } from "../call/result";
import { headersForSignature } from "../identity/secrets";
import type { Request } from "../pipeline/request";
import type { EncodedCall, Source } from "../pipeline/source";
import { createAlias, keyOf } from "../platform/key";
import { identifyFunction } from "../platform/runtime";
import { parseUrl } from "../platform/url";
import { copyInput, inputForKey } from "./input";
import { thrownFailure } from "./thrown";

interface FunctionCall extends EncodedCall {
  readonly run: (input: FunctionInput) => unknown;
  readonly input: { query: object; body: unknown };
  /** For a read, its input as it counts toward the key. */
  inputText?: string;
}

const NO_INPUT = "{},undefined";

/** The source of `api.read` and `api.write`: each attempt runs the call's function. */
export function createFunctionSource(baseUrl: string): Source<FunctionCall> {
  let origin: string | undefined;
  return {
    name: "function",
    sign,
    // A function may have sent several requests before the one that failed.
    wasDeclined: () => false,
    isDownload: () => false,

    send(request, call, { signal }) {
      if (!hasInputChanged(call)) return { result: runFunction(request, call, signal) };
      const why =
        "the query or body was changed while the call waited. Give each call its own copy.";
      return { result: Promise.resolve(failure(request, "invalid-input", why)) };
    },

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
    return parseUrl(baseUrl).host || "local";
  } catch {
    return "local";
  }
}

/** Stored data is named by this text, so it must never change. No HTTP method is called FUNCTION. */
function sign(request: Request, call: FunctionCall): string {
  const { path, input, run } = call;
  const line = `FUNCTION ${request.method} ${path}`;
  const headers = headersForSignature(request.headers);
  if (request.kind === "read") {
    const text = describeInput(input);
    call.inputText = text;
    return text === NO_INPUT && !headers.length
      ? line
      : `${line} #Array[${keyOf(headers)},${text}]`;
  }
  // Writes to one key may do different things, as POST and DELETE do, and must not be deduplicated.
  try {
    return `${line} #${keyOf([headers, identifyFunction(run), describeInput(input)])}`;
  } catch {
    // A write may carry anything. What cannot be compared equals nothing else.
    return `${line} ${createAlias()}`;
  }
}

function describeInput({ query, body }: FunctionCall["input"]): string {
  return `${keyOf(inputForKey(query))},${keyOf(inputForKey(body))}`;
}

/** Whether an object that could not be copied, such as bytes, is no longer what the key says. */
function hasInputChanged({ input, inputText }: FunctionCall): boolean {
  return inputText !== undefined && inputText !== describeInput(input);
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
