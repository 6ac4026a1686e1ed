/** The named secrets, or an error that lists those that are missing. */
export function requireSecrets<Name extends string>(
  env: { readonly [N in NoInfer<Name>]?: string },
  ...names: Name[]
): Record<Name, string> {
  const missing = names.filter((name) => (env[name]?.length ?? 0) < 32);
  if (missing.length > 0) {
    throw new Error(`Set ${missing.join(", ")} to 32 or more random characters`);
  }
  return env as Record<Name, string>;
}
