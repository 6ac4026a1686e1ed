CREATE TABLE `rate_limit` (
	`id` text PRIMARY KEY NOT NULL,
	`key` text NOT NULL,
	`count` integer NOT NULL,
	`last_request` integer NOT NULL
);
--> statement-breakpoint
CREATE UNIQUE INDEX `rate_limit_key_unique` ON `rate_limit` (`key`);--> statement-breakpoint
ALTER TABLE `tasks` ADD `assignee_id` text REFERENCES user(id) ON DELETE set null;--> statement-breakpoint
CREATE INDEX `tasks_by_assignee` ON `tasks` (`assignee_id`);--> statement-breakpoint
CREATE INDEX `invitation_by_organization` ON `invitation` (`organization_id`);--> statement-breakpoint
UPDATE `apikey` SET `remaining` = 600, `refill_amount` = 600, `refill_interval` = 60000 WHERE `remaining` IS NULL;
