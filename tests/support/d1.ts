// Miniflare's D1, behind a worker that runs the batches that are posted to it. Miniflare's own
// stand-in for a binding makes a blocking call for every `prepare` and `bind`, which is too slow.
const SCRIPT = `export default {
  async fetch(request, { DB }) {
    const statements = await request.json();
    try {
      return Response.json(await DB.batch(statements.map((s) => DB.prepare(s.text).bind(...s.values))));
    } catch (error) {
      return new Response(error.message, { status: 400 });
    }
  },
};`;

/** Starts workerd on a module, with an empty database bound as `DB`. */
export async function startWorker(
  contents: string,
): Promise<{ url: string; port: number; stop(): Promise<void> }> {
  const { Miniflare } = await import("miniflare");
  const worker = new Miniflare({
    modules: [{ type: "ESModule", path: "worker.js", contents }],
    compatibilityDate: "2025-09-15",
    d1Databases: ["DB"],
    host: "127.0.0.1",
    // Or else Miniflare fetches a file from the internet.
    cf: false,
  });
  const { href, port } = await worker.ready;
  return { url: href, port: Number(port), stop: () => worker.dispose() };
}

export function startD1(): ReturnType<typeof startWorker> {
  return startWorker(SCRIPT);
}

interface Posted {
  readonly text: string;
  readonly values: unknown[];
  bind(...values: unknown[]): Posted;
  all(): Promise<{ results: Record<string, unknown>[] }>;
  run(): Promise<unknown>;
  raw(): Promise<unknown[][]>;
}

/** A binding to the database of `startD1`. */
export function d1At(url: string) {
  const posted = (text: string, values: unknown[]): Posted => ({
    text,
    values,
    bind: (...values) => posted(text, values),
    all: async () => (await binding.batch([posted(text, values)]))[0]!,
    run: () => posted(text, values).all(),
    raw: async () => (await posted(text, values).all()).results.map(Object.values),
  });
  const binding = {
    prepare: (text: string) => posted(text, []),
    async batch(statements: Posted[]): Promise<{ results: Record<string, unknown>[] }[]> {
      const response = await fetch(url, { method: "POST", body: JSON.stringify(statements) });
      if (!response.ok) throw new Error(await response.text());
      return await response.json();
    },
  };
  return binding;
}
