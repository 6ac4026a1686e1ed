// The tables of better-auth, with its organization and API key plugins.
import { relations } from "drizzle-orm";
import { index, integer, sqliteTable, text, uniqueIndex } from "drizzle-orm/sqlite-core";

const time = () => integer({ mode: "timestamp_ms" });
const flag = () => integer({ mode: "boolean" });
const stamps = () => ({ createdAt: time().notNull(), updatedAt: time().notNull() });
const userId = () => text().notNull().references(() => user.id, { onDelete: "cascade" });
const orgId = () => text().notNull().references(() => organization.id, { onDelete: "cascade" });

export const user = sqliteTable("user", {
  id: text().primaryKey(),
  name: text().notNull(),
  email: text().notNull().unique(),
  emailVerified: flag().notNull(),
  image: text(),
  /** The service's own staff. better-auth does not know this column, so no request can set it. */
  superuser: flag().notNull().default(false),
  ...stamps(),
});

export const session = sqliteTable("session", {
  id: text().primaryKey(),
  userId: userId(),
  token: text().notNull().unique(),
  expiresAt: time().notNull(),
  ipAddress: text(),
  userAgent: text(),
  activeOrganizationId: text(),
  ...stamps(),
}, (t) => [index("session_by_user").on(t.userId)]);

export const account = sqliteTable("account", {
  id: text().primaryKey(),
  userId: userId(),
  accountId: text().notNull(),
  providerId: text().notNull(),
  password: text(),
  accessToken: text(),
  refreshToken: text(),
  idToken: text(),
  accessTokenExpiresAt: time(),
  refreshTokenExpiresAt: time(),
  scope: text(),
  ...stamps(),
}, (t) => [index("account_by_user").on(t.userId)]);

export const verification = sqliteTable("verification", {
  id: text().primaryKey(),
  identifier: text().notNull(),
  value: text().notNull(),
  expiresAt: time().notNull(),
  ...stamps(),
}, (t) => [index("verification_by_identifier").on(t.identifier)]);

export const organization = sqliteTable("organization", {
  id: text().primaryKey(),
  name: text().notNull(),
  slug: text().notNull().unique(),
  logo: text(),
  metadata: text(),
  createdAt: time().notNull(),
});

export const member = sqliteTable("member", {
  id: text().primaryKey(),
  organizationId: orgId(),
  userId: userId(),
  role: text().notNull(),
  createdAt: time().notNull(),
}, (t) => [
  uniqueIndex("member_by_user").on(t.userId, t.organizationId),
  index("member_by_organization").on(t.organizationId),
]);

export const invitation = sqliteTable("invitation", {
  id: text().primaryKey(),
  organizationId: orgId(),
  inviterId: userId(),
  email: text().notNull(),
  role: text(),
  status: text().notNull(),
  expiresAt: time().notNull(),
  createdAt: time().notNull(),
});

export const apikey = sqliteTable("apikey", {
  id: text().primaryKey(),
  configId: text().notNull(),
  referenceId: userId(),
  key: text().notNull().unique(),
  name: text(),
  start: text(),
  prefix: text(),
  permissions: text(),
  metadata: text(),
  enabled: flag(),
  expiresAt: time(),
  remaining: integer(),
  refillInterval: integer(),
  refillAmount: integer(),
  lastRefillAt: time(),
  rateLimitEnabled: flag(),
  rateLimitTimeWindow: integer(),
  rateLimitMax: integer(),
  requestCount: integer(),
  lastRequest: time(),
  ...stamps(),
}, (t) => [index("apikey_by_user").on(t.referenceId)]);

export const userRelations = relations(user, ({ many }) => ({ memberships: many(member) }));
export const memberRelations = relations(member, ({ one }) => ({
  user: one(user, { fields: [member.userId], references: [user.id] }),
}));
