import pg from "pg";

/** A pool that counts round trips: the longest chain of statements that waited for one another. */
export function countingPool(url: string) {
  const pool = new pg.Pool({ connectionString: url, max: 4 }).on("error", console.error);
  let answered = 0;
  pool.on("connect", (client: { query(...args: unknown[]): unknown }) => {
    const query = client.query.bind(client);
    client.query = (config, values, done) => {
      const trip = answered + 1;
      const reply = (query(config, values) as Promise<unknown>)
        .finally(() => answered = Math.max(answered, trip));
      return typeof done === "function"
        ? reply.then((rows) => done(null, rows), done as never)
        : reply;
    };
  });
  async function tripsOf(work: () => PromiseLike<unknown>): Promise<number> {
    const before = answered;
    await work();
    return answered - before;
  }
  return { pool, tripsOf };
}
