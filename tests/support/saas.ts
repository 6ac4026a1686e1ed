// The tracker example, and a client that signs in over HTTP as a browser would.
import { assert } from "@std/assert";
import { createApp } from "../../examples/saas/app.ts";
import { openDatabase } from "../../examples/saas/local.ts";
import { addSampleData, PASSWORD } from "../../examples/saas/sample.ts";
import { createServices } from "../../examples/saas/services.ts";

/** Serves the example on loopback, with its sample data. `rows` has that data by name. */
export async function startSaas() {
  const listening = { hostname: "127.0.0.1", port: 0, onListen() {} };
  const server = Deno.serve(listening, (request) => app.fetch(request));
  const origin = `http://127.0.0.1:${server.addr.port}`;
  const db = await openDatabase(":memory:");
  const services = createServices({ db, origin, secret: crypto.randomUUID() });
  const app = createApp(services);
  const key = await addSampleData(services);
  const byName = async (table) =>
    Object.fromEntries(
      (await db.query[table].findMany()).map((row) => [row.name ?? row.title, row]),
    );
  const [orgs, projects, tasks, users] = await Promise.all(
    ["organization", "projects", "tasks", "user"].map(byName),
  );
  const rows = { orgs, projects, tasks, users };
  return { ...services, app, key, rows, stop: () => server.shutdown() };
}

/** `send(method, path, { form | json, headers })` gives `{ status, text, location }`. */
export function client(origin, bearer?) {
  const cookies = new Map();
  let token = "";
  async function send(method, path, { form, json, headers } = {}) {
    const response = await fetch(origin + path, {
      method,
      redirect: "manual",
      body: form ? new URLSearchParams(form) : json && JSON.stringify(json),
      headers: {
        origin,
        cookie: [...cookies.values()].join("; "),
        "x-csrftoken": token,
        ...json && { "content-type": "application/json" },
        ...bearer && { authorization: `Bearer ${bearer}` },
        ...headers,
      },
    });
    for (const [pair] of response.headers.getSetCookie().map((cookie) => cookie.split(";"))) {
      cookies.set(pair.split("=")[0], pair);
    }
    const text = await response.text();
    token = /name="_csrf" value="([^"]+)"/.exec(text)?.[1] ?? token;
    return { status: response.status, text, location: response.headers.get("location") };
  }
  return {
    send,
    get: (path) => send("GET", path),
    post: (path, form = {}) => send("POST", path, { form }),
    json: async (path) => JSON.parse((await send("GET", path)).text),
  };
}

export async function signIn(origin, name) {
  const browser = client(origin);
  await browser.get("/login");
  const answer = await browser.post("/login", { email: `${name}@example.com`, password: PASSWORD });
  assert(answer.status === 303, answer.text);
  await browser.get("/");
  return browser;
}
