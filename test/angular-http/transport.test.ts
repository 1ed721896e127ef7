import "@angular/compiler";
import { PlatformLocation } from "@angular/common";
import {
  HttpClient,
  HttpContext,
  HttpContextToken,
  HttpErrorResponse,
  HttpEventType,
  HttpResponse,
  HttpXsrfTokenExtractor,
  provideHttpClient,
  withFetch,
  withInterceptors,
  type HttpInterceptorFn,
} from "@angular/common/http";
import { HttpTestingController, provideHttpClientTesting } from "@angular/common/http/testing";
import { TestBed } from "@angular/core/testing";
import { BrowserTestingModule } from "@angular/platform-browser/testing";
import { platformServer, ServerModule } from "@angular/platform-server";
import { form, Headgate, urlencoded, type ClientOptions, type Progress } from "headgate";
import { httpClientTransport } from "headgate/angular/http";
import { retryPlugin } from "headgate/plugins";
import { parse, parseNumberAndBigInt } from "lossless-json";
import { catchError, delay, EMPTY, map, of, throwError, timeout } from "rxjs";
import { afterAll, afterEach, beforeAll, describe, expect, it, vi, onTestFinished } from "vitest";
import { elapse } from "../support/api";
import { serve } from "../support/loopback";

TestBed.initTestEnvironment([BrowserTestingModule, ServerModule], platformServer());
afterEach(() => void TestBed.resetTestingModule());

describe("with HttpTestingController", () => {
  function setUp(...interceptors: HttpInterceptorFn[]) {
    TestBed.configureTestingModule({
      providers: [
        provideHttpClient(withInterceptors(interceptors)),
        provideHttpClientTesting(),
        {
          provide: PlatformLocation,
          useValue: {
            href: "https://shop.example/",
            protocol: "https:",
            hostname: "shop.example",
            port: "",
            getBaseHrefFromDOM: () => "/",
          },
        },
        { provide: HttpXsrfTokenExtractor, useValue: { getToken: () => "xsrf" } },
      ],
    });
    const transport = TestBed.runInInjectionContext(() => httpClientTransport());
    const controller = TestBed.inject(HttpTestingController);
    return {
      api: new Headgate("/api", { transport }).api,
      next: () => controller.expectOne(() => true),
    };
  }

  it("gives interceptors the context and both bodies as values, with XSRF and credentials", async () => {
    const TENANT = new HttpContextToken(() => "none");
    const { api, next } = setUp((request, handle) =>
      handle(request.clone({ setHeaders: { tenant: request.context.get(TENANT) } })).pipe(
        map((event) =>
          event instanceof HttpResponse
            ? event.clone({ body: (event.body as { inner: unknown }).inner })
            : event,
        ),
      ),
    );
    const call = api("orders").POST({
      body: { item: "Tea" },
      query: { tag: "a+b c" },
      context: new HttpContext().set(TENANT, "acme"),
      init: { credentials: "include", cache: "no-store" },
    });
    const pending = next();
    expect(pending.request).toMatchObject({
      body: { item: "Tea" },
      withCredentials: true,
      cache: "no-store",
    });
    expect(
      new URL(pending.request.urlWithParams, "https://shop.example").searchParams.get("tag"),
    ).toBe("a+b c");
    expect(["tenant", "x-xsrf-token"].map((name) => pending.request.headers.get(name))).toEqual([
      "acme",
      "xsrf",
    ]);
    pending.flush(
      { inner: { id: 8 } },
      { status: 201, statusText: "Created", headers: { etag: "v1" } },
    );
    const result = await call;
    expect([result.data, result.status, result.headers?.get("etag")]).toEqual([
      { id: 8 },
      201,
      "v1",
    ]);
  });

  it.each([[[1]], ["text"], ["7"], [""], [0], [false]])("takes a flushed %j", async (value) => {
    const { api, next } = setUp();
    const call = api("value").GET({ context: "not an HttpContext" });
    next().flush(value);
    expect((await call).data).toEqual(value);
  });

  it("turns error statuses into responses, and the rest into network errors", async () => {
    const { api, next } = setUp();
    const outcomes = [
      [(pending) => pending.flush(null), { ok: true, status: 204, data: undefined }],
      [
        (pending) => pending.flush({ message: "No" }, { status: 422, statusText: "No" }),
        { error: { kind: "http", status: 422, body: { message: "No" } } },
      ],
      [
        (pending) =>
          pending.flush("Down", { status: 503, statusText: "No", headers: { "retry-after": "5" } }),
        { error: { text: "Down", retryAt: expect.any(Number) } },
      ],
      [
        (pending) => pending.error(new Event("error") as ProgressEvent),
        { error: { kind: "network" } },
      ],
      [
        (pending) => pending.error(new Event("error") as ProgressEvent, { status: 500 }),
        { error: { status: 500, text: "" } },
      ],
    ] satisfies [(pending: ReturnType<typeof next>) => void, object][];
    for (const [answer, expected] of outcomes) {
      const call = api("orders").GET();
      answer(next());
      expect(await call).toMatchObject(expected);
    }
  });

  it("cancels the request on an abort and on a timeout", async () => {
    const { api, next } = setUp();
    const controller = new AbortController();
    const aborted = api("orders").GET({ signal: controller.signal });
    const first = next();
    controller.abort();
    const late = api("orders").GET({ timeout: 1 });
    const second = next();
    expect([(await aborted).error?.kind, (await late).error?.kind]).toEqual(["aborted", "timeout"]);
    expect([first.cancelled, second.cancelled]).toEqual([true, true]);
  });

  it("reports progress in both directions, once", async () => {
    const { api, next } = setUp();
    const seen: Progress[] = [];
    const call = api("files").POST({ body: "abcd", onProgress: (progress) => seen.push(progress) });
    const pending = next();
    expect(pending.request.reportProgress).toBe(true);
    pending.event({ type: HttpEventType.UploadProgress, loaded: 2, total: 4 });
    pending.event({ type: HttpEventType.DownloadProgress, loaded: 90 });
    pending.flush({ id: 1 });
    expect((await call).data).toEqual({ id: 1 });
    expect(seen).toEqual([
      { direction: "upload", loaded: 2, total: 4 },
      { direction: "download", loaded: 90, total: undefined },
    ]);
  });

  it("settles when an interceptor throws, answers or ends the request", async () => {
    const cause = new Error("no tenant");
    const { api } = setUp(({ url }) => {
      if (url.endsWith("throws")) throw cause;
      return url.endsWith("ends") ? EMPTY : of(new HttpResponse({ body: [1] }));
    });
    expect((await api("throws").GET()).error).toMatchObject({ kind: "plugin", cause });
    expect((await api("ends").GET()).error?.message).toContain("without a response");
    expect((await api("answers").GET()).data).toEqual([1]);
  });

  it("counts idleTimeout between chunks, and not while an interceptor holds the whole body", async () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const { api, next } = setUp();
    const call = api("report").GET({ idleTimeout: 100 });
    const pending = next();
    for (const loaded of [1, 2, 3]) {
      await elapse(99);
      pending.event({ type: HttpEventType.DownloadProgress, loaded, total: 3 });
    }
    await elapse(5000);
    pending.flush([1]);
    expect((await call).data).toEqual([1]);
  });
});

describe.each([
  ["fetch", () => provideHttpClient(withFetch())],
  ["XMLHttpRequest", () => provideHttpClient()],
])("over %s", (_, provide) => {
  let site: Awaited<ReturnType<typeof serve>>;
  const bodies: Record<string, [number, string, string | Buffer]> = {
    "/bytes": [200, "image/png", Buffer.from([0, 255, 128])],
    "/text": [200, "text/plain", "Grüße"],
    "/empty": [200, "application/json", ""],
    "/null": [200, "application/json", "null"],
    "/big": [200, "application/json", `)]}',\n{"id":9007199254740993}`],
    "/big-as-text": [200, "text/plain", "[9007199254740993]"],
    "/big-problem": [409, "application/json", '{"id":9007199254740993}'],
    "/problem": [404, "application/problem+json", '{"title":"Gone"}'],
  };
  beforeAll(async () => {
    site = await serve(async (request, response) => {
      if (request.url === "/stalled") {
        response.writeHead(200, { "content-type": "application/json" }).write("[1,");
        return;
      }
      const chunks = [];
      for await (const chunk of request) chunks.push(chunk);
      const echo = JSON.stringify([
        request.headers["content-type"],
        Buffer.concat(chunks).toString(),
      ]);
      const [status, type, body] = bodies[request.url!] ?? [200, "application/json", echo];
      response.statusCode = status;
      response.setHeader("content-type", type).end(body);
    });
  });
  afterAll(() => site.close());

  function connect(options: ClientOptions = {}) {
    TestBed.configureTestingModule({ providers: [provide()] });
    const transport = httpClientTransport(TestBed.inject(HttpClient));
    return new Headgate(site.url, { transport, ...options }).api;
  }

  it("leaves JSON to parseJson", async () => {
    const api = connect({ parseJson: (text) => parse(text, null, parseNumberAndBigInt) });
    expect((await api("big").GET()).data).toEqual({ id: 9007199254740993n });
    expect((await api("big-as-text").GET()).data).toEqual([9007199254740993n]);
    expect((await api("big-problem").GET()).error).toMatchObject({
      body: { id: 9007199254740993n },
    });
    expect(await api("empty").GET()).toMatchObject({ ok: true, data: undefined });
    expect((await api("null").GET()).data).toBeNull();
    expect((await api("text").GET()).error?.kind).toBe("invalid-response");
  });

  it("ends a stalled body and a stalled stream at idleTimeout", async () => {
    const { GET } = connect({ timeout: 5000 })("stalled");
    const idle = { kind: "timeout", message: expect.stringContaining("idleTimeout") };
    expect((await GET({ idleTimeout: 50 })).error).toMatchObject(idle);
    const { data } = await GET({ idleTimeout: 50, responseType: "stream" });
    await expect((data as ReadableStream).pipeTo(new WritableStream())).rejects.toMatchObject(idle);
  });

  it("reads every kind of response", async () => {
    const api = connect();
    const { data } = await api("bytes").GET({ responseType: "arrayBuffer" });
    expect([...new Uint8Array(data as ArrayBuffer)]).toEqual([0, 255, 128]);
    expect((await api("text").GET({ responseType: "text" })).data).toBe("Grüße");
    expect((await api("text").GET()).error?.kind).toBe("invalid-response");
    expect(await api("empty").GET()).toMatchObject({ ok: true, data: undefined });
    expect((await api("null").GET()).data).toBeNull();
    expect(await api("null").HEAD()).toMatchObject({ ok: true, data: undefined });
    for (const responseType of ["json", "text", "arrayBuffer"] as const) {
      expect((await api("problem").GET({ responseType })).error).toMatchObject({
        body: { title: "Gone" },
      });
    }
    const stream = (await api("text").GET({ responseType: "stream" })).data as ReadableStream;
    expect(await new Response(stream).text()).toBe("Grüße");
  });

  it("sends every kind of body unchanged", async () => {
    const api = connect();
    const echo = async (body: unknown, headers = {}) =>
      (await api("echo").POST({ body, headers })).data as string[];
    const big = '{"id":12345678901234567890}';
    expect(await echo({ item: "Tee" })).toEqual(["application/json", '{"item":"Tee"}']);
    expect((await echo(big, { "content-type": "application/json" }))[1]).toBe(big);
    expect((await echo(new TextEncoder().encode("abcd").subarray(1, 3)))[1]).toBe("bc");
    const [type, text] = await echo(urlencoded({ item: "a&b" }));
    expect([type?.split(";")[0], text]).toEqual([
      "application/x-www-form-urlencoded",
      "item=a%26b",
    ]);
  });
});

it("sends multipart bodies and reads blobs", async () => {
  const site = await serve((request, response) => response.end(request.headers["content-type"]));
  TestBed.configureTestingModule({ providers: [provideHttpClient(withFetch())] });
  const { api } = new Headgate(site.url, {
    transport: httpClientTransport(TestBed.inject(HttpClient)),
  });
  const { data } = await api("files").POST({ body: form({ name: "a" }), responseType: "blob" });
  await site.close();
  expect(await (data as Blob).text()).toMatch(/^multipart\/form-data; boundary=/);
  expect(() => httpClientTransport({} as never)).toThrow("must be an HttpClient");
});

describe("an interceptor's own error", () => {
  async function call(path: string, interceptor: HttpInterceptorFn) {
    let received = 0;
    const site = await serve(({ url }, response) => {
      received++;
      if (url === "/broken") response.destroy();
      else response.writeHead(Number(url!.slice(1)), { "x-id": "7" }).end('{"why":"no"}');
    });
    onTestFinished(site.close);
    let tries = 0;
    const count: HttpInterceptorFn = (request, next) => (tries++, next(request));
    TestBed.configureTestingModule({
      providers: [provideHttpClient(withFetch(), withInterceptors([count, interceptor]))],
    });
    const transport = httpClientTransport(TestBed.inject(HttpClient));
    const { api } = new Headgate(site.url, { transport }).use([retryPlugin({ delay: 0 })]);
    return { ...(await api(path).GET()), tries, received };
  }

  const mapError =
    (toError: (response: HttpErrorResponse) => unknown): HttpInterceptorFn =>
    (request, next) =>
      next(request).pipe(catchError((response) => throwError(() => toError(response))));

  it.each([new Error("Not found"), "Not found", null])(
    "is tried once when it is %s",
    async (cause) => {
      expect(
        await call(
          "404",
          mapError(() => cause),
        ),
      ).toMatchObject({
        error: { kind: "plugin", cause },
        received: 1,
      });
    },
  );

  it("is tried once when the interceptor ends the request", async () => {
    expect(await call("200", () => EMPTY)).toMatchObject({ error: { kind: "plugin" }, tries: 1 });
  });

  it.each([
    ["404", "http", 1],
    ["503", "http", 3],
    ["broken", "network", 3],
  ])(
    "goes by the server's %s when it has that as its status or cause",
    async (path, kind, tries) => {
      const expected = {
        error: { kind, cause: { message: "Mine" } },
        status: Number(path) || 0,
        tries,
      };
      const withStatus = mapError(({ status }) => Object.assign(new Error("Mine"), { status }));
      expect(await call(path, withStatus)).toMatchObject(expected);
      TestBed.resetTestingModule();
      const wrapped = await call(
        path,
        mapError((cause) => new Error("Mine", { cause })),
      );
      expect(wrapped).toMatchObject(expected);
      if (kind !== "http") return;
      expect(wrapped.error).toMatchObject({ body: { why: "no" } });
      expect(wrapped.headers?.get("x-id")).toBe("7");
    },
  );

  it("is a timeout when RxJS timed out", async () => {
    const late = () => of(new HttpResponse()).pipe(delay(60_000), timeout(1));
    expect(await call("200", late)).toMatchObject({ error: { kind: "timeout" }, tries: 3 });
  });
});

it.each([
  ["opaque", { ok: true, data: undefined }],
  ["opaqueredirect", { error: { kind: "http", message: expect.stringContaining("manual") } }],
] as const)("takes an %s response as it does through fetch", async (responseType, expected) => {
  const hidden = () => throwError(() => new HttpErrorResponse({ status: 0, responseType }));
  TestBed.configureTestingModule({
    providers: [provideHttpClient(withFetch(), withInterceptors([hidden]))],
  });
  const transport = httpClientTransport(TestBed.inject(HttpClient));
  expect(await new Headgate("/api", { transport }).api("hit").POST()).toMatchObject(expected);
});
