/** What code does to variables, as far as its text tells. */

/** `f(a)` or `root.name(a)`. */
export interface Call {
  readonly name: string;
  /** The variable that holds the function or the method's object, if one does. */
  readonly root?: string;
  readonly isMethod: boolean;
  /** The objects that it is given, a method's own included. */
  readonly operands: readonly Source[];
}

/** Where a value may have its objects from: a variable, or a call of the script's own code. */
export type Source = string | Call;

export const isName = (source: Source): source is string => typeof source === 'string';

export type Action =
  /** `called` says that it is only called. */
  | { readonly type: 'read'; readonly name: string; readonly called?: boolean }
  /** Names of one `group` get one value, or parts of one. */
  | {
      readonly type: 'bind';
      readonly name: string;
      readonly sources: readonly Source[];
      readonly group: number;
    }
  /** The object then holds on to `sources`. A `guess` does not apply to a module or a constant. */
  | {
      readonly type: 'change';
      readonly target: Source;
      readonly sources: readonly Source[];
      readonly guess?: boolean;
    }
  | { readonly type: 'call'; readonly call: Call }
  /** It may read any variable, or also define any, or also change any. */
  | { readonly type: 'doubt'; readonly reach: 'reads' | 'defines' | 'all' };

/** Within a routine, stands for whatever it is given. */
export const ARGUMENTS = '<arguments>';

/** A function, a method or a generator: code that runs later than the statement that holds it. */
export interface Routine {
  /** A method's name; null for what is called by the name of a variable. */
  readonly method: string | null;
  /** On global names and `ARGUMENTS` only. */
  readonly actions: readonly Action[];
  readonly returns: readonly Source[];
  /** Whether the result of calling it can run more of the script's code. */
  readonly escapes: boolean;
}

/** A top-level statement. */
export interface Step {
  /** A hash of its code, less comments and spacing. */
  readonly code: string;
  readonly actions: readonly Action[];
  /** Those that it defines. */
  readonly routines: readonly Routine[];
  /** Whether, given the same constants, it makes the same constants. */
  readonly pure: boolean;
}

/** Stands for the variables that a star import or the like may have defined. */
export const UNKNOWN = '<unknown>';

/** Stands for the state of the global random generators, once a cell has seeded them. */
export const RANDOM = '<random>';

/** Stands for the cell with this name having run. */
export const cellVariable = (name: string): string => `<cell ${name}>`;

export const isVariable = (name: string): boolean => !name.startsWith('<');
