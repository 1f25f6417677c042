/** What commands, a tunnel's supervisor and the remote agent tell each other. */

import type { ErrorInfo } from '../../protocol';
import type { SshConnection } from '../connections/store';

/** The Jupyter server at the far end. */
export interface RemoteServer {
  pid: number;
  root: string;
  /** Its base path, which starts and ends with `/`. */
  base: string;
  secure: boolean;
  token: string;
  /** The connection's folder, as a path from `root`. */
  dir: string;
  /** Its log there, if this tool started it. */
  log: string | null;
  /** Whether it was started just now, and why running servers were passed over. */
  started: boolean;
  faults: string[];
  /** It was started just now, on a machine that has Slurm, and not as a job. */
  cluster?: boolean;
  job?: Job;
}

export interface Job {
  id: string;
  node: string;
  /** The time that it has left, as Slurm writes it. */
  left: string;
}

/** What became of the server when a connection let go of it. */
export interface Release {
  fate: 'stopped' | 'in_use' | 'busy' | 'not_ours' | 'gone';
  /** The id of the job, if the server is one. */
  job?: string;
  pid?: number;
  root?: string;
}

/** What a command can ask of the supervisor, and the result of each. */
export interface Requests {
  /** Whether the SSH session is up, without logging in. */
  ping: boolean;
  /** Log in if the session is down. */
  login: true;
  /** After the reply, the socket leads to the server. */
  stream: RemoteServer;
  /**
   * Find the server. `start` also starts one if there is none, and `submit` does so even if that
   * takes a job. Like `install`, they fail with `building` while there is progress to tell of.
   */
  find: RemoteServer;
  start: RemoteServer;
  submit: RemoteServer;
  /** The result is the Python that has this version. */
  install: string;
  /** Let go of the server, which ends if it is ours, unused and idle. `stop` ends it anyway. */
  release: Release;
  stop: Release;
  /** End the tunnel. The result is the supervisor's pid. */
  quit: number;
}

export interface Answer<Result> {
  result?: Result;
  error?: ErrorInfo;
  /** Set with an error that trying again may get past. */
  passing?: boolean;
}

/** The first message to a new supervisor. With `sshPid`, it has that `ssh`'s pipes as 4, 5 and 6. */
export interface Orders {
  connection: SshConnection;
  sshPid?: number;
}

/** From a new supervisor to the command that started it: its port, and what `ssh` says. */
export type News = { port: number } | { text: string };
