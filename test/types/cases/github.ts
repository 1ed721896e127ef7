import type { components, paths } from "@octokit/openapi-types";
import { Headgate, type FromOpenApi } from "headgate";
import * as angular from "headgate/angular";
import { cachePlugin } from "headgate/plugins";
import * as react from "headgate/react";
import { bodyOf, exact } from "./support";

type Schemas = components["schemas"];
const client = new Headgate<FromOpenApi<paths>>("https://api.github.com").use([cachePlugin()]);
const { api } = client;
const params = { owner: "octocat", repo: "hello" };
const issues = "repos/:owner/:repo/issues";

const repository = await api("repos/:owner/:repo").GET({ params, staleTime: 1 });
exact<Schemas["full-repository"] | undefined>()(repository.data);
exact<Schemas["basic-error"]>()(bodyOf(repository.error));
exact<undefined>()((await api("repos/:owner/:repo").DELETE({ params })).data);
exact<Schemas["root"] | undefined>()((await api("").GET()).data);
exact<string | undefined>()((await api("markdown").POST({ body: { text: "a" } })).data);
api("repos/:owner/:repo/compare/:basehead").GET({ params: { ...params, basehead: "a...b" } });
// @ts-expect-error a route cannot say this, so it is left out
api("repos/:owner/:repo/compare/:base...:head");
// @ts-expect-error the template as OpenAPI writes it
api("/repos/{owner}/{repo}");
// @ts-expect-error no such method
api(issues).DELETE({ params });
// @ts-expect-error one param of two
api(issues).GET({ params: { owner: "octocat" } });
// @ts-expect-error outside the enum
api(issues).GET({ params, query: { state: "merged" } });
// @ts-expect-error no title
api(issues).POST({ params, body: { body: "text" } });
// @ts-expect-error a required query
api("search/issues").GET();

const { useRead, useWrite, usePages } = react.create(client);
const listed = useRead((api) => api(issues).GET({ params, query: { state: "open" } }));
exact<Schemas["issue"][] | undefined>()(listed.data);
const paged = usePages((api) => api(issues).GET({ params }), {
  next: ({ input }) => ({ query: { page: (input.query?.page ?? 1) + 1 } }),
});
exact<Schemas["issue"][] | undefined>()(paged.data);
const open = useWrite((api) => api(issues).POST);
exact<Schemas["issue"] | undefined>()((await open.trigger({ params, body: { title: "a" } })).data);
// @ts-expect-error no params
useRead((api) => api(issues).GET());
// @ts-expect-error no body
open.trigger({ params });

const { injectRead, injectWrite } = angular.create(client);
const issue = injectRead((api) =>
  api("repos/:owner/:repo/issues/:issue_number").GET({ params: { ...params, issue_number: 1 } }),
);
exact<Schemas["issue"] | undefined>()(issue.data());
const report = injectWrite((api) => api(issues).POST());
report.trigger({ params, body: { title: "a", labels: ["bug"] } });
exact<Schemas["issue"] | undefined>()(report.data());
// @ts-expect-error no such route
injectRead((api) => api("repos/:owner/:repo/isues").GET({ params }));
// @ts-expect-error a wrong body
report.trigger({ params, body: { title: "a", labels: "bug" } });
