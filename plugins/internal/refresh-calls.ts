/** The option that marks a call made by the `refresh` function of `authPlugin`. Its value is that refresh. */
export const MADE_BY_REFRESH = /* @__PURE__ */ Symbol("refresh");
