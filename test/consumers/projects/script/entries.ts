// Compiled without the DOM's types, as Node projects are.
export * as backends from "headgate/backends";
export * as flow from "headgate/flow";
export * as kit from "headgate/kit";
export * as node from "headgate/node";
export * as schedule from "headgate/schedule";
export * as testing from "headgate/testing";
