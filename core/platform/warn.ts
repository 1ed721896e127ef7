// Each warning is a function whose whole body has this form:
//
//   try { if (process.env.NODE_ENV !== "production") … } catch {}
//
// A production build replaces the variable, and then drops the empty function and its calls. The
// `try` is for pages that have neither a bundler nor a `process`. Node reads the variable slowly, so
// keep the calls off the path that every request takes.

const warned = /* @__PURE__ */ new Set<string>();

/** Logs a development warning, unless it has been logged before. */
export function warnOnce(message: string): void {
  if (warned.has(message)) return;
  warned.add(message);
  console.warn(`Headgate: ${message}`);
}
