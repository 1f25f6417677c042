/** From the actions in a function's body to those that concern its callers. */

import { type Action, ARGUMENTS, type Call, isName, type Routine, type Source } from './actions';

export interface Body {
  readonly actions: readonly Action[];
  /** Those defined inside it. */
  readonly routines: readonly Routine[];
  readonly globals: ReadonlySet<string>;
  readonly returned: readonly Source[];
  readonly yields: boolean;
}

function distinct<T>(items: readonly T[]): T[] {
  return [...new Map(items.map(item => [JSON.stringify(item), item])).values()];
}

export function routineOf(body: Body, parameters: string[], method: string | null): Routine {
  // For each local variable, the outer ones whose objects it may hold.
  const locals = new Map(parameters.map(name => [name, new Set<Source>([ARGUMENTS])]));
  // A constructor's object is nobody else's yet.
  if (method === '__init__' && parameters.length) locals.set(parameters[0], new Set());
  for (const action of body.actions) {
    if (action.type === 'bind' && !body.globals.has(action.name) && !locals.has(action.name)) {
      locals.set(action.name, new Set());
    }
  }
  const outer = (sources: readonly Source[]): Source[] =>
    distinct(
      sources.flatMap(source =>
        typeof source === 'string' ? [...(locals.get(source) ?? [source])] : outerCall(source)
      )
    );
  // Calls are followed one deep, or a long function would grow beyond all measure.
  const outerCall = (call: Call): Call[] => {
    const root = outer(call.root ? [call.root] : []).find(isName);
    const operands = outer(call.operands).map(operand =>
      isName(operand) ? operand : { ...operand, operands: operand.operands.filter(isName) }
    );
    return root ? [{ ...call, root, operands }] : [];
  };

  const inner = body.routines.flatMap(({ actions }) => actions);
  const actions = [...body.actions, ...inner].flatMap((action): Action[] => {
    switch (action.type) {
      case 'read':
        return locals.has(action.name) ? [] : [action];
      case 'bind': {
        const sources = outer(action.sources);
        const held = locals.get(action.name);
        sources.forEach(name => held?.add(name));
        // Naming a function does not call it, so the old value may remain.
        const kept = { ...action, sources: [action.name, ...sources] };
        return held ? [] : [{ type: 'read', name: action.name }, kept];
      }
      case 'change':
        return outer([action.target]).map(target => ({
          ...action,
          target,
          sources: outer(action.sources)
        }));
      case 'call':
        return outerCall(action.call).flatMap(call =>
          call.operands.length ? { type: 'call', call } : []
        );
      case 'doubt':
        return [action];
    }
  });
  return {
    method,
    actions: distinct(actions),
    returns: method === '__init__' ? [ARGUMENTS] : outer(body.returned),
    escapes: method !== null || body.yields || body.routines.length > 0
  };
}
