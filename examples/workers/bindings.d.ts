declare module "cloudflare:workers" {
  export const env: {
    readonly HYPERDRIVE?: { readonly connectionString: string };
    readonly UPSTASH_REDIS_REST_URL?: string;
    readonly UPSTASH_REDIS_REST_TOKEN?: string;
    readonly APP_SECRET?: string;
    readonly JWT_SECRET?: string;
    readonly JOURNAL_KEY?: string;
  };
}
