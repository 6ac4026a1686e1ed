import { RespClient } from "./resp.ts";

/** Gives a function that says how many commands the server ran for some work, EVAL included. */
export function meter(place) {
  const server = new RespClient(Number(Deno.env.get("POSTERN_TEST_REDIS_PORT")));
  place.later(() => server.close());
  const total = async () =>
    Number(/total_commands_processed:(\d+)/.exec((await server.send([["INFO", "stats"]]))[0])[1]);
  return async (work) => {
    const before = await total();
    await work();
    return await total() - before - 1;
  };
}
