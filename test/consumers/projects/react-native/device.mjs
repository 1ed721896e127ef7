// Runs an app over React Native's own JavaScript in a `node:vm` context. The engine is V8, not Hermes.
import babel from "@babel/core";
import { existsSync, readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, resolve } from "node:path";
import vm from "node:vm";
import { connection, createNativeModules } from "./native-modules.mjs";

const SUFFIXES = ["", ".ios.js", ".native.js", ".js", ".ts", "/index.js"];
/** Modules that are plain CommonJS, and too large to be worth compiling. */
const PLAIN = /node_modules\/(react|react-test-renderer|scheduler|@babel|@opentelemetry)\//;
const SET_UP = ["setUpGlobals", "setUpXHR", "setUpNavigator"];

function findModule(name, parent) {
  const resolvePackage = () => createRequire(parent).resolve(name);
  // Metro takes the ES modules, and compiles them to code that is not in strict mode.
  if (name.startsWith("headgate")) return resolvePackage().replace(/\.cjs$/, ".js");
  if (!name.startsWith(".")) return resolvePackage();
  const paths = SUFFIXES.map((suffix) => resolve(dirname(parent), name) + suffix);
  return paths.find((path) => existsSync(path) && statSync(path).isFile()) ?? paths[0];
}

/** As Metro does, this passes Headgate too through React Native's Babel preset. */
function compile(filename) {
  const source = readFileSync(filename, "utf8");
  if (filename.endsWith(".json")) return `module.exports = ${source}`;
  if (PLAIN.test(filename)) return source;
  const preset = ["module:@react-native/babel-preset", { dev: false }];
  const options = { cwd: import.meta.dirname, babelrc: false, configFile: false, compact: false };
  return babel.transformSync(source, { ...options, filename, presets: [preset] }).code;
}

/** Starts an app whose server is at `origin`. `log` collects its errors and warnings. */
export function startDevice(origin) {
  const log = [];
  const record = (...values) => log.push(values.join(" "));
  const files = { "file:///photos/tea.jpg": "a photo" };
  const emit = (name, value) => emitter.emit(name, value);
  const nativeModules = createNativeModules({ origin, emit, files });
  const context = vm.createContext({
    // What the engine and the host give to React Native's JavaScript.
    ...{ setTimeout, clearTimeout, setImmediate, clearImmediate, queueMicrotask },
    ...{ TextEncoder, atob, btoa },
    console: { ...console, warn: record, error: record },
    performance: { now: () => performance.now() },
    __DEV__: false,
    __turboModuleProxy: (name) => nativeModules[name],
    nativeModuleProxy: nativeModules,
  });
  vm.runInContext("globalThis.global = globalThis", context);

  const modules = new Map();
  function load(name, parent = import.meta.filename) {
    const filename = findModule(name, parent);
    if (!modules.has(filename)) {
      const module = vm.runInContext("({ exports: {} })", context);
      modules.set(filename, module);
      const options = { filename, parsingContext: context };
      const run = vm.compileFunction(compile(filename), ["module", "exports", "require"], options);
      run.call(module.exports, module, module.exports, (child) => load(child, filename));
    }
    return modules.get(filename).exports;
  }

  const loadOwn = (path) => load(`./node_modules/react-native/${path}`);
  for (const name of SET_UP) loadOwn(`Libraries/Core/${name}`);
  loadOwn("src/private/setup/setUpDOM").default();
  const emitter = loadOwn("Libraries/EventEmitter/RCTDeviceEventEmitter").default;

  return {
    load,
    log,
    setAppState: (state) => emit("appStateDidChange", { app_state: state }),
    setConnected: (isConnected) => emit("netInfo.networkStatusDidChange", connection(isConnected)),
  };
}
