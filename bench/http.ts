import { fileURLToPath } from "node:url";
import { byHand, createApp, items } from "./http_app.ts";
import { expectSame, type Figure, heap, median, megabytes, output, range } from "./measure.ts";
import { USERS } from "./workload.ts";

const ROUTES = ["by-hand", "middleware", "guarded", "journalled"] as const;
const user = USERS[0]!;
const headers = { "x-user": user.id };

async function requestsPerSecond(url: string): Promise<number> {
  const report = await output("wrk", ["-t1", "-c32", "-d1s", "-H", `x-user: ${user.id}`, url]);
  if (/Non-2xx|Socket errors/.test(report)) throw new Error(report);
  return Number(/Requests\/sec:\s*([\d.]+)/.exec(report)![1]);
}

export async function overHttp(databaseUrl: string): Promise<Figure[]> {
  const script = fileURLToPath(new URL("http_app.ts", import.meta.url));
  const server = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", script, databaseUrl],
    stdout: "piped",
  }).spawn();
  try {
    const { value } = await server.stdout.pipeThrough(new TextDecoderStream()).getReader().read();
    const url = (route: string, id: number) =>
      `http://127.0.0.1:${/\d{4,}/.exec(value!)}/${route}/${id}`;
    const answers = ROUTES.map(async (route) => [
      route,
      await Promise.all(
        [...range(20), 5000].map(async (id) =>
          await (await fetch(url(route, id), { headers })).text()
        ),
      ),
    ]);
    expectSame("Over HTTP", Object.fromEntries(await Promise.all(answers)));

    const id = [...items.values()].findIndex((item) => byHand(user, item) && !item.paid);
    const samples = ROUTES.map((): number[] => []);
    // The journalled route goes last, since Postgres keeps working after it.
    for (const routes of [[0, 1, 2], [3]]) {
      for (const round of range(routes.length > 1 ? 26 : 6)) {
        for (const at of round % 2 ? routes : routes.toReversed()) {
          samples[at]!.push(await requestsPerSecond(url(ROUTES[at]!, id)));
        }
      }
    }
    const [plain, middleware, guarded, journalled] = samples.map((rates) =>
      median(rates.slice(1))
    ) as [
      number,
      number,
      number,
      number,
    ];
    const rate = (value: number) => `${Number(value.toPrecision(3)).toLocaleString("en")}/s`;
    return [
      {
        work: "A guarded route",
        measured: rate(guarded),
        against: `a hand-written \`if\`: ${rate(plain)}`,
        ratio: guarded / plain,
        atLeast: 0.9,
      },
      {
        work: "The same route",
        measured: rate(guarded),
        against: `that \`if\` in a middleware: ${rate(middleware)}`,
        ratio: guarded / middleware,
      },
      { work: "…with the journal on, in Postgres", measured: rate(journalled) },
    ];
  } finally {
    server.kill();
    await server.status;
  }
}

export async function memory(): Promise<Figure> {
  const app = createApp();
  const serve = async (count: number) => {
    for (let at = 0; at < count; at++) {
      await app.request(`/guarded/${at % items.size}`, { headers });
      // Deno lets go of a `Request` only between turns of the event loop, as a server has them.
      if (at % 1000 === 999) await new Promise((resolve) => setTimeout(resolve));
    }
    return heap();
  };
  const [early, late] = [await serve(100_000), await serve(900_000)];
  return {
    work: "Heap after 1,000,000 guarded requests",
    measured: megabytes(late),
    against: `after 100,000: ${megabytes(early)}`,
  };
}
