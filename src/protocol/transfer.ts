/** Moving a project's files between a laptop and the server. */

/** A file's SHA-256, or for one that is too large to read each time, its size. */
export type Fingerprint = string | number;

/** The body of `POST compare`, which finds the files that the server does not have as listed. */
export interface CompareRequest {
  /**
   * By path from the server's root. With `since`, only what has changed in that list, where null
   * takes a file off it.
   * @schema {"additionalProperties": true, "description": "an object"}
   */
  files: Record<string, Fingerprint | null>;
  /** The `token` of an earlier reply. */
  since?: string;
  /** First set these aside, each only if it still has the SHA-256 that is given. */
  remove?: Record<string, string>;
}

/** A file on the server. */
export interface RemoteFile {
  size: number;
  /** Its SHA-256 and its id as a git object, unless only its size was asked about. */
  revision?: string;
  blob?: string;
}

export interface CompareReply {
  token: string;
  /** Null stands for no file, and a text says why the path cannot be used. */
  differs: Record<string, RemoteFile | string | null>;
  /** Of `remove`: where each has gone, or null if it has changed and stays. */
  removed: Record<string, string | null>;
}

/** The reply to `GET file?list`: by path, the size of the file or of each one in the folder. */
export interface ListReply {
  files: Record<string, number>;
  /** Hidden files, environments and links inside the folder. */
  passed: string[];
}

/** The reply to the last `PUT file` of an upload. */
export interface UploadReply {
  revision?: string;
  /** Where the version that it replaced is kept. */
  kept?: string;
}
