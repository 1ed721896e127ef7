// Compiled into a package of its own, as a plugin that someone publishes.
import type { CallEvent, Plugin } from "headgate";

declare module "headgate" {
  interface PluginReadOptions {
    acmeRegion?: "eu" | "us";
  }
  interface PluginWriteOptions {
    acmeSigned?: boolean;
  }
  interface PluginObserverOptions {
    acmeLive?: boolean;
  }
  interface PluginMethods {
    acmeCount(): number;
  }
  interface EventFields {
    acmeAudit: CallEvent & { url: string };
  }
}

export declare const acmePlugin: Plugin<"acmeRegion" | "acmeSigned" | "acmeLive" | "acmeCount">;
