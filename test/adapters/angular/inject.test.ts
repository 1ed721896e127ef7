import {
  ApplicationRef,
  createEnvironmentInjector,
  EnvironmentInjector,
  Injector,
  input,
  NgZone,
  signal,
} from "@angular/core";
import { TestBed } from "@angular/core/testing";
import { create } from "headgate/angular";
import {
  cachePlugin,
  invalidationPlugin,
  optimisticPlugin,
  prefetchPlugin,
  retryPlugin,
} from "headgate/plugins";
import { describe, expect, inject, test, vi } from "vitest";
import { elapse, setUp, until } from "../harness";
import { component } from "../harness/angular";

const orders = (api) => api("orders").GET();
const echo = ({ path }) => path;

function start(options = {}) {
  const plugins = [
    cachePlugin(),
    invalidationPlugin(),
    prefetchPlugin(),
    retryPlugin({ delay: 5 }),
  ];
  const network = setUp(plugins, options);
  return { ...network, ...create(network.client) };
}

test("nothing is evaluated before a required input is bound", async () => {
  const { injectRead, injectPrefetch, sent } = start({ answer: echo });
  class Order {
    id = input.required<number>();
    select = (api) => api("orders/:id").GET({ params: { id: this.id() } });
    order = injectRead(this.select, () => ({ enabled: this.id() > 0 }));
    link = injectPrefetch(this.select, () => ({ delay: this.id() }));
  }
  const fixture = TestBed.createComponent(component("{{ order.data() }}", ["id"], Order));
  fixture.componentRef.setInput("id", 7);
  fixture.autoDetectChanges();
  await fixture.whenStable();
  expect([fixture.nativeElement.textContent, sent.length]).toEqual(["orders/7", 1]);
});

test("signals are tracked in the selector, in options and as enabled", async () => {
  const { injectRead, sent } = start({ answer: echo });
  const [id, enabled, suffix] = [signal(1), signal(false), signal("!")];
  const read = TestBed.runInInjectionContext(() =>
    injectRead(
      (api) => api("orders/:id").GET({ params: { id: id() } }),
      () => ({
        enabled,
        select: (
          (end) => (data) =>
            data + end
        )(suffix()),
      }),
    ),
  );
  await elapse();
  expect(sent).toEqual([]);
  enabled.set(true);
  await until(() => expect(read.data()).toBe("orders/1!"));
  suffix.set("?");
  expect(read.data()).toBe("orders/1?");
  id.set(2);
  // Before any effect has run.
  expect([read.data(), read.loading()]).toEqual([undefined, true]);
  await until(() => expect(read.data()).toBe("orders/2?"));
  expect(sent).toHaveLength(2);
});

test("a signal that select itself reads is tracked", async () => {
  const { injectRead } = start({ answer: () => ["tea", "coffee"] });
  const index = signal(0);
  const read = TestBed.runInInjectionContext(() =>
    injectRead(orders, { select: (list) => list[index()] }),
  );
  await until(() => expect(read.data()).toBe("tea"));
  index.set(1);
  expect(read.data()).toBe("coffee");
});

test("an edit shows when it brings select back to what it gave before its signal changed", async () => {
  const { client } = setUp([optimisticPlugin()], {
    answer: ({ method }) => (method === "GET" ? [1] : new Promise(() => {})),
  });
  const { injectRead, injectReads } = create(client);
  const id = signal(1);
  const options = { injector: TestBed.inject(Injector), select: (ids) => ids.includes(id()) };
  const one = injectRead(orders, options);
  const many = injectReads((api) => [orders(api)], options);
  const shown = () => [one.data(), many()[0].data];
  await until(() => expect(shown()).toEqual([true, true]));
  await elapse();
  id.set(2);
  expect(shown()).toEqual([false, false]);
  void client.api("orders").POST({ optimistic: (cache) => cache.update(orders, () => [1, 2]) });
  expect(shown()).toEqual([true, true]);
});

test("a trigger straight after a signal changes uses the new value", async () => {
  const { injectRead } = start({ answer: echo });
  const id = signal(1);
  const read = TestBed.runInInjectionContext(() =>
    injectRead((api) => api("orders/:id").GET({ params: { id: id() } }), { enabled: false }),
  );
  await elapse();
  id.set(2);
  expect((await read.trigger()).data).toBe("orders/2");
});

describe("outside an injection context", () => {
  test("it throws without an injector", () => {
    expect(() => start().injectRead(orders)).toThrow(/NG0203/);
  });

  test.each([
    ["object", (injector) => ({ injector })],
    ["function", (injector) => () => ({ injector })],
  ])("an injector in an options %s owns the read", async (_, optionsFor) => {
    const { injectRead, injectClient, client, sent } = start();
    const injector = createEnvironmentInjector([], TestBed.inject(EnvironmentInjector));
    injectRead(orders, optionsFor(injector));
    await elapse();
    expect(injectClient({ injector })).toBe(client);
    injector.destroy();
    await elapse();
    expect(sent.map(({ signal }) => signal.aborted)).toEqual([true]);
  });
});

describe("stability", () => {
  function watchStability() {
    const state = { stable: false };
    TestBed.inject(ApplicationRef).isStable.subscribe((stable) => (state.stable = stable));
    return state;
  }

  test("a pending read holds it back through a retry, and the store's timers do not", async () => {
    const { injectRead, sent } = start();
    const app = watchStability();
    const read = injectRead(orders, { injector: TestBed.inject(Injector) });
    await elapse();
    sent[0].drop();
    await until(() => expect(sent).toHaveLength(2));
    expect(app.stable).toBe(false);
    sent[1].reply("tea");
    await TestBed.inject(ApplicationRef).whenStable();
    expect(read.data()).toBe("tea");
  });

  test("a read that depends on another leaves no stable moment between them", async () => {
    const { injectRead } = start({ answer: echo });
    const second = TestBed.runInInjectionContext(() => {
      const first = injectRead(orders);
      return injectRead((api) => first.data() && api("users").GET());
    });
    TestBed.tick();
    await TestBed.inject(ApplicationRef).whenStable();
    expect(second.data()).toBe("users");
  });

  test("destroying a pending reader restores it", async () => {
    const { injectRead } = start();
    const app = watchStability();
    const injector = createEnvironmentInjector([], TestBed.inject(EnvironmentInjector));
    injectRead(orders, { injector });
    await elapse();
    expect(app.stable).toBe(false);
    injector.destroy();
    await until(() => expect(app.stable).toBe(true));
  });

  test("destroying the last reader of stored data inside the zone leaves it stable", async () => {
    const { injectRead } = start({ answer: echo });
    const app = watchStability();
    const injector = createEnvironmentInjector([], TestBed.inject(EnvironmentInjector));
    const read = injectRead(orders, { injector });
    await until(() => expect(read.data()).toBe("orders"));
    TestBed.inject(NgZone).run(() => injector.destroy());
    await elapse();
    await until(() => expect(app.stable).toBe(true));
  });

  test("client methods called inside the zone leave it stable", async () => {
    const { client, prefetch } = start({ answer: echo });
    const app = watchStability();
    TestBed.inject(NgZone).run(() => client.setData(orders, "tea"));
    await TestBed.inject(NgZone).run(() => prefetch((api) => api("users").GET()));
    await elapse();
    await vi.waitFor(() => expect(app.stable).toBe(true), 5000);
  });

  test("the client's onError runs in the zone, if there is one", async () => {
    const onError = vi.fn(() => "Zone" in globalThis && NgZone.isInAngularZone());
    const { injectWrite } = start({ onError, answer: () => new Response(null, { status: 404 }) });
    await injectWrite((api) => api("orders").POST, {
      injector: TestBed.inject(Injector),
    }).trigger();
    expect(onError).toHaveReturnedWith(inject("adapter") === "angular-zones");
  });

  test("a write's callbacks run in the zone, if there is one", async () => {
    const { injectWrite } = start({ answer: echo });
    const onSuccess = vi.fn(() => "Zone" in globalThis && NgZone.isInAngularZone());
    const injector = TestBed.inject(Injector);
    await injectWrite((api) => api("orders").POST, { injector, onSuccess }).trigger();
    expect(onSuccess).toHaveReturnedWith(inject("adapter") === "angular-zones");
  });
});
