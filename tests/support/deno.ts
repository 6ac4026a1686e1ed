import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));

export async function run(command: string, args: string[], options: Deno.CommandOptions = {}) {
  const output = await new Deno.Command(command, {
    args,
    cwd: ROOT,
    ...options,
    env: { NO_COLOR: "1", ...options.env },
  }).output();
  const stdout = new TextDecoder().decode(output.stdout);
  const stderr = new TextDecoder().decode(output.stderr);
  return { success: output.success, stdout, text: stdout + stderr };
}

/** Runs a command that must succeed, and returns what it printed. */
export async function must(command: string, args: string[], options: Deno.CommandOptions = {}) {
  const { success, stdout, text } = await run(command, args, options);
  if (!success) throw new Error(`${command} ${args.join(" ")} failed:\n${text}`);
  return stdout;
}

/** Starts a Deno program, and waits until it has printed something that matches `ready`. */
export async function launch(args: string[], env: Record<string, string>, ready: RegExp) {
  const child = new Deno.Command(Deno.execPath(), {
    args,
    cwd: ROOT,
    env: { NO_COLOR: "1", ...env },
    stdout: "piped",
    stderr: "piped",
    stdin: "null",
  }).spawn();
  const program = {
    output: "",
    async stop(signal: Deno.Signal = "SIGTERM") {
      try {
        child.kill(signal);
      } catch {
        // It has ended already.
      }
      await Promise.all([child.status, reading]);
    },
  };
  const { promise, resolve, reject } = Promise.withResolvers();
  const reading = Promise.all([child.stdout, child.stderr].map(async (stream) => {
    for await (const text of stream.pipeThrough(new TextDecoderStream())) {
      program.output += text;
      if (ready.test(program.output)) resolve(program);
    }
  })).then(() => reject(new Error(`${args.join(" ")} ended early:\n${program.output}`)));
  return await promise;
}
