import { spawn } from 'node:child_process';
import { once } from 'node:events';

import { expect } from '@playwright/test';

/** A program that serves until it is stopped. `onLog` gets what it prints. */
export class Daemon {
  private child;

  constructor(command, args, options, onLog) {
    this.child = spawn(command, args, options);
    for (const stream of [this.child.stdout, this.child.stderr]) stream.on('data', onLog);
  }

  /** Wait until `check` passes. */
  async ready(check) {
    await expect(async () => {
      expect(this.child.exitCode).toBeNull();
      await check();
    }).toPass({ timeout: 90_000, intervals: [100] });
  }

  async stop() {
    if (this.child.exitCode !== null || this.child.signalCode !== null) return;
    this.child.kill('SIGTERM');
    await once(this.child, 'exit');
  }
}
