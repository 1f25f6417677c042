/**
 * What running a cell does to a namespace. The same code follows a real kernel and imagines a run
 * from the top, so that the two can be compared.
 */

import {
  type Action,
  ARGUMENTS,
  type Call,
  cellVariable,
  isName,
  isVariable,
  type Routine,
  type Source,
  type Step,
  UNKNOWN
} from './actions';
import { digest } from './analyze';
import { Namespace } from './namespace';

export interface Binding {
  /**
   * Equal tokens mean equal values. A constant's is a hash of the code that made it. Anything else
   * may come out differently each time, and has the id of the execution that last touched it.
   */
  readonly token: string;
  /** The changeable objects that it leads to. A constant or a module has none. */
  readonly objects: readonly string[];
  /** The script's own code that using it can run. */
  readonly routines: readonly Routine[];
}

export type Scope = ReadonlyMap<string, Binding>;

/** An execution that is over, by the tokens that it took and gave. */
export interface Precedent {
  readonly id: string;
  /** The token of each value that it took from other cells. */
  readonly reads: Readonly<Record<string, string>>;
  /** The token of each constant that it made. The first release did not store these. */
  readonly constants?: Readonly<Record<string, string>>;
}

/** The token under a name, which may be one of Object's own, such as `constructor`. */
export function tokenIn(tokens: Precedent['reads'] | undefined, name: string): string | undefined {
  return tokens && Object.hasOwn(tokens, name) ? tokens[name] : undefined;
}

export interface Execution {
  readonly id: string;
  readonly steps: readonly Step[];
  readonly name: string | null;
  /** The names of the cells that it says it depends on. */
  readonly deps: readonly string[];
  /** The names that it reads though no cell above defines them. Their values count as unknown. */
  readonly orphans?: readonly string[];
  /** The cell's last execution, if that was of the same code, however formatted, and went well. */
  readonly precedent?: Precedent;
  /** Stands for the files that it reads: a constant taken from a module is only as constant as that. */
  readonly files?: string;
}

export interface Effects {
  /** What it took from earlier cells; undefined for a name that none of them had bound. */
  readonly reads: Map<string, Binding | undefined>;
  readonly writes: Map<string, Binding>;
  /** Of `writes`, those that it only changed. */
  readonly changes: Set<string>;
}

/** `leftovers` are found where `scope` has nothing: a deleted function can still be called. */
export function effectsOf(execution: Execution, scope: Namespace, leftovers?: Scope): Effects {
  const frame = new Frame(execution, scope, leftovers);
  for (const name of [UNKNOWN, ...execution.deps.map(cellVariable)]) frame.note(name);
  execution.steps.forEach((step, at) => frame.perform(step, at));
  if (execution.name !== null) {
    frame.writes.set(cellVariable(execution.name), {
      token: execution.id,
      objects: [],
      routines: []
    });
  }
  followPrecedent(execution, frame);
  return { reads: frame.reads, writes: frame.writes, changes: frame.changes };
}

/**
 * A constant's token depends on how its code is spelled. So that formatting `x = 'a'` leaves the
 * readers of `x` fresh, the same code on the same inputs gives the tokens that it gave before.
 */
function followPrecedent({ id, precedent }: Execution, { reads, writes }: Effects): void {
  if (!precedent?.constants) return;
  if ([...reads].some(([name, read]) => read?.token !== tokenIn(precedent.reads, name))) return;
  for (const [name, binding] of writes) {
    const before = tokenIn(precedent.constants, name);
    if (id === precedent.id) writes.set(name, { ...binding, token: before ?? id });
    else if (before && binding.token !== id) writes.set(name, { ...binding, token: before });
  }
}

type Task = Action | { readonly type: 'run'; readonly routine: Routine; readonly called: boolean };

class Frame implements Effects {
  readonly reads = new Map<string, Binding | undefined>();
  readonly writes = new Namespace();
  readonly changes = new Set<string>();
  // The rest is about the step in hand.
  private place = '';
  /** Its code and the tokens that it has read, as long as those are all of constants. */
  private constant: string | null = null;
  private pure = false;
  private carried = new Set<Routine>();
  private entered = new Set<Routine>();
  /** The first name that was bound in each group. */
  private firsts = new Map<number, string>();
  /** The actions still to do, the next one last. Calls can nest deeper than our own stack. */
  private readonly due: Task[] = [];

  constructor(
    private readonly execution: Execution,
    private readonly scope: Namespace,
    private readonly leftovers?: Scope
  ) {}

  perform({ code, actions, routines, pure }: Step, position: number): void {
    this.place = `${this.execution.id}.${position}`;
    this.constant = code;
    this.pure = pure;
    this.carried = new Set(routines);
    this.entered = new Set();
    this.firsts = new Map();
    this.enter(actions);
    while (this.due.length) this.act(this.due.pop()!);
  }

  private enter(actions: readonly Task[]): void {
    for (let at = actions.length - 1; at >= 0; at--) this.due.push(actions[at]);
  }

  note(name: string): Binding | undefined {
    if (this.writes.has(name)) return this.writes.get(name);
    const binding = this.execution.orphans?.includes(name) ? undefined : this.scope.get(name);
    this.reads.set(name, binding);
    return binding;
  }

  private get(name: string): Binding | undefined {
    return this.writes.get(name) ?? this.scope.get(name) ?? this.leftovers?.get(name);
  }

  private names(): string[] {
    return [...new Set([...this.scope.keys(), ...this.writes.keys()])].filter(isVariable);
  }

  private act(action: Task): void {
    switch (action.type) {
      case 'read':
        return this.read(action.name, action.called);
      case 'bind':
        return this.bind(action.name, action.sources, action.group);
      case 'change':
        for (const name of this.variables([action.target])) {
          this.change(name, action.sources, action.guess);
        }
        return;
      case 'call':
        if (this.changesOperands(action.call, new Set())) {
          const { operands } = action.call;
          for (const name of this.variables(operands)) this.change(name, operands, true);
        }
        return;
      case 'doubt':
        return this.doubt(action.reach);
      case 'run':
        return this.run(action.routine, action.called);
    }
  }

  /** To name a function is taken as calling it, since it may be passed on to be called. */
  private read(name: string, called = false): void {
    const known = this.note(name);
    const isConstant = this.constant !== null && known && !known.objects.length;
    this.constant = isConstant ? this.constant + known.token + (this.execution.files ?? '') : null;
    const { routines = [] } = this.get(name) ?? {};
    this.enter(routines.map(routine => ({ type: 'run', routine, called })));
  }

  private run(routine: Routine, called: boolean): void {
    if (!called || routine.escapes) this.carried.add(routine);
    if (this.entered.has(routine)) return;
    this.entered.add(routine);
    this.enter(routine.actions);
  }

  private bind(name: string, sources: readonly Source[], group: number): void {
    const routines = [...this.carried];
    this.changes.delete(name);
    if (this.pure && this.constant !== null) {
      this.writes.set(name, { token: digest(this.constant), objects: [], routines });
      return;
    }
    // Whatever comes to share the new value also gets the objects that it holds. So it needs one of
    // its own only if it holds none, or to tie it to its group; a chain's lists would grow otherwise.
    const objects = new Set(this.objectsOf(sources));
    const own = `${this.place}.${group}`;
    const firstName = this.firsts.get(group) ?? name;
    const first = firstName === name ? undefined : this.writes.get(firstName)!;
    this.firsts.set(group, firstName);
    if (first && !first.objects.some(object => objects.has(object))) {
      this.writes.set(firstName, { ...first, objects: [...new Set([own, ...first.objects])] });
      objects.add(own);
    }
    if (!objects.size) objects.add(own);
    this.writes.set(name, { token: this.execution.id, objects: [...objects], routines });
  }

  private change(name: string, sources: readonly Source[], guess = false): void {
    const target = this.get(name);
    if (!target || (guess && !target.objects.length)) return;
    const sharers = target.objects.flatMap(object => [
      ...this.scope.holdersOf(object).filter(other => !this.writes.has(other)),
      ...this.writes.holdersOf(object)
    ]);
    const held = this.objectsOf(sources);
    const routines = this.variables(sources).flatMap(each => this.get(each)?.routines ?? []);
    // A module that is given the same setting again is as it was.
    const setting = !target.objects.length && this.constant !== null ? digest(this.constant) : null;
    for (const each of new Set([name, ...sharers.filter(isVariable)])) {
      // Changing a leftover does not define it.
      if (!this.writes.has(each) && !this.scope.has(each)) continue;
      const old = this.get(each)!;
      this.note(each);
      if (!this.writes.has(each)) this.changes.add(each);
      this.writes.set(each, {
        token: setting ?? this.execution.id,
        objects: [...new Set([...old.objects, ...held])],
        routines: [...new Set([...old.routines, ...routines])]
      });
    }
  }

  private doubt(reach: 'reads' | 'defines' | 'all'): void {
    this.constant = null;
    for (const name of this.names()) {
      this.note(name);
      const old = this.get(name)!;
      if (reach !== 'all' || this.writes.has(name) || !old.objects.length) continue;
      this.changes.add(name);
      this.writes.set(name, { ...old, token: this.execution.id });
    }
    if (reach !== 'reads') this.bind(UNKNOWN, [], 0);
  }

  private objectsOf(sources: readonly Source[]): string[] {
    return this.variables(sources).flatMap(name => this.get(name)?.objects ?? []);
  }

  /** Follow calls to what they return. `inside` is the routines that we are in already. */
  private variables(sources: readonly Source[], inside: readonly Routine[] = []): string[] {
    return sources.flatMap(source => {
      if (isName(source)) return [source];
      const routines = this.called(source).filter(routine => !inside.includes(routine));
      return routines
        .flatMap(routine => this.variables(routine.returns, [...inside, routine]))
        .flatMap(name => (name === ARGUMENTS ? this.variables(source.operands, inside) : [name]));
    });
  }

  /** The script's own routines that this may be a call of. */
  private called({ root, name, isMethod }: Call, siblings?: readonly Routine[]): Routine[] {
    const routines = root === ARGUMENTS ? siblings : this.get(root ?? '')?.routines;
    const direct = [null, '__init__', '__call__'];
    return (routines ?? []).filter(({ method }) =>
      isMethod ? method === name : direct.includes(method)
    );
  }

  private changesOperands(call: Call, seen: Set<Routine>, siblings?: readonly Routine[]): boolean {
    const family = this.get(call.root ?? '')?.routines ?? siblings;
    return this.called(call, siblings).some(routine => {
      if (seen.has(routine)) return false;
      seen.add(routine);
      return routine.actions.some(action =>
        action.type === 'call'
          ? action.call.operands.includes(ARGUMENTS) &&
            this.changesOperands(action.call, seen, family)
          : action.type === 'change' && action.target === ARGUMENTS
      );
    });
  }
}
