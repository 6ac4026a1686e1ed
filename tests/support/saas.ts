// The tracker example, and a client that signs in over HTTP as a browser would.
import { assert } from "@std/assert";
import { createApp } from "../../examples/saas/app.ts";
import { openDatabase } from "../../examples/saas/local.ts";
import { addSampleData, PASSWORD } from "../../examples/saas/sample.ts";
import { createServices } from "../../examples/saas/services.ts";

/** Serves the example on loopback, with its sample data unless a file is given. `rows` has that data by name. */
export async function startSaas(path?) {
  const listening = { hostname: "127.0.0.1", port: 0, onListen() {} };
  let requests = 0;
  const server = Deno.serve(listening, (request) => {
    // Each comes from an address of its own, so that no test waits for the limit on signing in.
    const headers = new Headers(request.headers);
    headers.set("x-real-ip", `10.0.${++requests >> 8 & 255}.${requests & 255}`);
    return app.fetch(new Request(request, { headers }));
  });
  const origin = `http://127.0.0.1:${server.addr.port}`;
  const db = await openDatabase(path ?? ":memory:");
  const services = createServices({
    db,
    origin,
    secret: crypto.randomUUID(),
    ipHeader: "x-real-ip",
  });
  const app = createApp(services);
  const key = path ? undefined : await addSampleData(services);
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
export function client(origin, bearer?, always = {}) {
  const cookies = new Map();
  let token = "";
  async function send(method, path, { form, json, body, headers } = {}) {
    const response = await fetch(origin + path, {
      method,
      redirect: "manual",
      body: form ? new URLSearchParams(form) : json ? JSON.stringify(json) : body,
      headers: {
        origin,
        cookie: [...cookies.values()].join("; "),
        "x-csrftoken": token,
        ...(json || body) && { "content-type": "application/json" },
        ...bearer && { authorization: `Bearer ${bearer}` },
        ...always,
        ...headers,
      },
    });
    for (const [pair] of response.headers.getSetCookie().map((cookie) => cookie.split(";"))) {
      cookies.set(pair.split("=")[0], pair);
    }
    const text = await response.text();
    token = /name="_csrf" value="([^"]+)"/.exec(text)?.[1] ?? token;
    return {
      status: response.status,
      text,
      location: response.headers.get("location"),
      headers: response.headers,
    };
  }
  return {
    send,
    cookie: () => [...cookies.values()].join("; "),
    get: (path) => send("GET", path),
    post: (path, form = {}) => send("POST", path, { form }),
    json: async (path) => JSON.parse((await send("GET", path)).text),
  };
}

export async function signIn(origin, name, headers = {}) {
  const browser = client(origin, undefined, headers);
  await browser.get("/login");
  const answer = await browser.post("/login", { email: `${name}@example.com`, password: PASSWORD });
  assert(answer.status === 303, answer.text);
  await browser.get("/");
  return browser;
}

/** The hidden fields of a page's form that has this field. */
export function hiddenIn({ text }, field) {
  const form = text.split("<form").find((part) => part.includes(`name="${field}"`));
  const inputs = form.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g);
  return Object.fromEntries(
    [...inputs].map(([, name, value]) => [name, value.replaceAll("&amp;", "&")]),
  );
}

/** Makes a key on its page, and gives its text. */
export async function newKey(browser, name, kind) {
  await browser.post("/keys", { name, kind });
  return /class="[^"]*key[^"]*">(\w+)/.exec((await browser.get("/keys")).text)[1];
}
