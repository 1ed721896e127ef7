// What the manual uses of packages too large to install here. test/consumers/react-native.test.ts
// runs the same example over the real ones.
declare module "react-native" {
  export const AppState: {
    currentState: "active" | "background" | "inactive" | "unknown" | "extension";
    addEventListener(type: "change", listener: (state: string) => void): { remove(): void };
  };
}

declare module "@react-native-community/netinfo" {
  const NetInfo: {
    addEventListener(listener: (state: { isConnected: boolean | null }) => void): () => void;
  };
  export default NetInfo;
}

// test/consumers/nuxt.test.ts and sveltekit.test.ts check and run these examples in the real ones.
declare module "nuxt/app" {
  export function useRequestHeaders(names: string[]): Record<string, string>;
  export function defineNuxtPlugin(
    setup: (nuxtApp: {
      ssrContext?: object;
      payload: Record<string, unknown>;
      vueApp: import("vue").App;
      hooks: { hook(name: "app:rendered" | "app:error", listener: () => unknown): void };
    }) => void,
  ): unknown;
}

declare module "@sveltejs/kit/hooks" {
  type Event = { request: Request; locals: App.Locals };
  export type Handle = (input: {
    event: Event;
    resolve(event: Event): Promise<Response>;
  }) => Promise<Response>;
}
