/** Keeping one `ssh` session up. */

import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { placeOf, type SshRoute } from '../connections/store';
import { Unreachable } from '../http/request';
import { isRunning, signalIfRunning } from '../servers/processes';
import { waitFor } from '../wait';
import { noSsh, spawnSsh, type Ssh, startAgent, tunnelDown } from './launch';
import { Multiplexer } from './multiplexer';

const LOGIN_MS = 45_000;
/** However often a login is asked for, attempts are this far apart. */
const SPACING_MS = 1000;
const MAX_PAUSE_MS = 15_000;

export class Keeper {
  up = false;
  /** The session, or the attempt at one. */
  private current?: Promise<Multiplexer>;
  private ssh?: Ssh;
  private retry?: NodeJS.Timeout;
  private pauseMs = 0;
  private attemptedAt = -Infinity;
  /** Why the last login failed, if trying again would fail in the same way. */
  private refusal: Error | null = null;
  private closed = false;

  constructor(private readonly route: SshRoute) {}

  /** Take over an `ssh` that may still be prompting the user, for as long as that takes. */
  adopt(ssh: Ssh, onText: (text: string) => void): void {
    void this.keep(this.attach(ssh, onText));
  }

  /**
   * The session, after one attempt to log in if it is down. A refused login is repeated only for a
   * `deliberate` request: servers ban an address that keeps failing.
   */
  async session(deliberate: boolean): Promise<Multiplexer> {
    if (!this.current && this.closed) throw tunnelDown(placeOf(this.route), 'the tunnel is closed');
    if (!this.current && this.refusal && !deliberate) throw this.refusal;
    return this.current ?? this.keep(this.logIn());
  }

  /** Resolves once `ssh` has ended. */
  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.retry);
    // Given the end of its input, the agent exits, and then `ssh` does.
    this.ssh?.stdin.end();
    await waitFor(() => !this.ssh || this.ssh.stdout.destroyed, 2000);
    await this.end(this.ssh);
  }

  private keep(attempt: Promise<Multiplexer>): Promise<Multiplexer> {
    clearTimeout(this.retry);
    this.current = attempt;
    void attempt
      .then(
        session => {
          [this.pauseMs, this.refusal, this.up] = [0, null, true];
          return session.closed;
        },
        (error: unknown) => {
          this.pauseMs = Math.min(2 * this.pauseMs + SPACING_MS, MAX_PAUSE_MS);
          this.refusal = error instanceof Unreachable ? null : (error as Error);
        }
      )
      .then(() => {
        [this.current, this.up] = [undefined, false];
        this.retry = setTimeout(() => this.session(false).catch(() => undefined), this.pauseMs);
        return this.end(this.ssh);
      });
    return attempt;
  }

  private async logIn(): Promise<Multiplexer> {
    await sleep(Math.max(0, this.attemptedAt + SPACING_MS - performance.now()));
    this.attemptedAt = performance.now();
    if (this.closed) throw tunnelDown(placeOf(this.route), 'the tunnel is closed');
    const ssh = spawnSsh(this.route, false);
    await once(ssh, 'spawn').catch((error: Error) => Promise.reject(noSsh(this.route, error)));
    const timer = setTimeout(() => ssh.stdout.destroy(), LOGIN_MS);
    return this.attach(ssh).finally(() => clearTimeout(timer));
  }

  private async attach(ssh: Ssh, onText?: (text: string) => void): Promise<Multiplexer> {
    this.ssh = ssh;
    await startAgent(ssh, this.route, onText);
    return new Multiplexer(ssh, this.route);
  }

  /** Called as its pipes close, so its pid has had no time to go to another process. */
  private async end(ssh?: Ssh): Promise<void> {
    this.ssh = undefined;
    [ssh?.stdin, ssh?.stdout, ssh?.stderr].forEach(stream => stream?.destroy());
    for (const signal of ['SIGTERM', 'SIGKILL']) {
      const pid = ssh?.pid;
      if (pid && isRunning(pid)) {
        signalIfRunning(pid, signal);
        await waitFor(() => !isRunning(pid), 1000);
      }
    }
  }
}
