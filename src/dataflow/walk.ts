/** Collecting a statement's actions from its syntax tree, in the order in which they happen. */

import { type Action, isName, RANDOM, type Routine, type Source } from './actions';
import { ARGUMENT_CHANGERS, CHANGERS, DOUBTS, MODULE_CHANGERS, READERS } from './calls';
import { type Body, routineOf } from './routines';
import { argumentsOf, callOf, sourcesOf, variablesOf } from './sources';
import { chainOf, child, type Node, split } from './tree';

/** These give something that can change, or that can differ the next time. */
const IMPURE =
  /^(?:Call|Member|Await|Array|Set|Dictionary|\w*Comprehension)Expression$|^(?:ClassDefinition|Decorator|ForStatement|WhileStatement)$/;

/** Parts of these may be skipped. */
const BRANCHING =
  /^(?:If|For|While|Try|Match)Statement$|^(?:Conditional|Binary|\w*Comprehension)Expression$/;

function subjectOf(action: Action): Source | null {
  return action.type === 'read' ? action.name : action.type === 'change' ? action.target : null;
}

export class Walker implements Body {
  actions: Action[] = [];
  readonly routines: Routine[] = [];
  readonly globals = new Set<string>();
  readonly returned: Source[] = [];
  yields = false;
  pure = true;
  private branches = 0;
  private groups = 0;
  /** What the `match` that we are in takes apart. */
  private subject: Source[] = [];
  /** The variables of the comprehensions that we are in, and where each has its objects from. */
  private hidden = new Map<string, Source[]>();

  constructor(private readonly inClass = false) {}

  visit(node: Node): void {
    if (IMPURE.test(node.type)) this.pure = false;
    const branching = BRANCHING.test(node.type) ? 1 : 0;
    this.branches += branching;
    this.dispatch(node);
    this.branches -= branching;
  }

  private visitAll(nodes: readonly Node[]): void {
    for (const node of nodes) this.visit(node);
  }

  private dispatch(node: Node): void {
    const { type, children } = node;
    if (type.endsWith('ComprehensionExpression')) return this.comprehension(node);
    switch (type) {
      case 'VariableName':
        return this.read(node.text);
      case 'ExpressionStatement':
        return children[0].type === 'CallExpression' && children.length === 1
          ? this.call(children[0], true)
          : this.visitAll(children);
      case 'CallExpression':
        return this.call(node, false);
      case 'AssignStatement':
      case 'NamedExpression':
        return this.assignment(node);
      case 'UpdateStatement':
        return this.update(node);
      case 'DeleteStatement':
        this.visitAll(children);
        return this.assign(children, []);
      case 'ImportStatement':
        return this.imports(node);
      case 'ScopeStatement':
        if (child(node, 'global')) children.forEach(({ text }) => this.globals.add(text));
        return;
      case 'ForStatement':
        return this.loop(node);
      case 'WithStatement':
      case 'TryStatement':
      case 'AsPattern':
        return children.forEach((each, at) =>
          children[at - 1]?.type === 'as' ? this.assign([each], []) : this.visit(each)
        );
      case 'MatchStatement':
        return this.match(node);
      case 'KeywordPattern':
        return this.visitAll(children.slice(1));
      case 'CapturePattern':
        return this.assign(children, this.subject);
      case 'TypeDefinition':
        this.visitAll(children.slice(2));
        return this.assign([children[1]], []);
      case 'Decorator':
        this.read(children[1].text);
        return this.visitAll(argumentsOf(node).flatMap(({ value }) => value));
      case 'FunctionDefinition':
      case 'LambdaExpression':
        return this.routine(node);
      case 'ClassDefinition':
        return this.classDefinition(node);
      case 'ReturnStatement':
        this.returned.push(...sourcesOf(children));
        return this.visitAll(children);
      case 'yield':
        this.yields = true;
        return;
      default:
        return this.visitAll(children);
    }
  }

  private match({ children }: Node): void {
    this.subject = this.sources(children.slice(0, -1));
    this.visitAll(children);
  }

  private read(name: string, called?: boolean): void {
    if (this.hidden.has(name)) return;
    this.actions.push({ type: 'read', name, called });
    const reach = DOUBTS.get(name);
    if (reach) this.actions.push({ type: 'doubt', reach });
  }

  private sources(nodes: readonly Node[]): Source[] {
    return this.unhidden(sourcesOf(nodes));
  }

  private unhidden(sources: readonly Source[]): Source[] {
    return sources.flatMap(source => (isName(source) && this.hidden.get(source)) || [source]);
  }

  private bind(name: string, sources: Source[], group = ++this.groups): void {
    // If this part is skipped, the name keeps what it had.
    if (this.branches) this.read(name);
    this.actions.push({
      type: 'bind',
      name,
      sources: this.branches ? [name, ...sources] : sources,
      group
    });
  }

  private change(nodes: readonly Node[], sources: Source[], guess?: boolean): void {
    for (const target of this.sources(nodes)) {
      this.actions.push({ type: 'change', target, sources, guess });
    }
  }

  private assign(targets: readonly Node[], sources: Source[], group = ++this.groups): void {
    for (const target of targets) {
      if (target.type === 'VariableName') {
        this.bind(target.text, sources, group);
      } else if (target.type === 'MemberExpression') {
        this.visit(target);
        this.change([target.children[0]], sources);
      } else if (target.type === 'TypeDef') {
        this.visit(target);
      } else {
        this.assign(target.children, sources, group);
      }
    }
  }

  private assignment(node: Node): void {
    const parts = split(node.children, 'AssignOp');
    const value = parts.pop()!;
    // An annotation alone gives the name no value.
    this.visitAll(parts.length ? value : value.slice(1));
    this.assign(parts.flat(), this.sources(value));
  }

  private update({ children }: Node): void {
    const [target, , ...value] = children;
    this.visitAll(children);
    const held = this.sources(value.filter(({ type }) => /^(?:Array|Set|Dict|Tuple)/.test(type)));
    if (target.type !== 'VariableName') return this.assign([target], held);
    // A list grows in place, where a number is replaced.
    this.change([target], held, true);
    this.bind(target.text, [target.text]);
  }

  private imports({ children }: Node): void {
    const names = children.slice(children.findIndex(({ type }) => type === 'import') + 1);
    for (const part of split(names, ',')) {
      const words = part.filter(({ type }) => type === 'VariableName');
      const name = part.some(({ type }) => type === 'as') ? words[words.length - 1] : words[0];
      if (name) this.bind(name.text, []);
      else if (part[0]?.type === '*') this.actions.push({ type: 'doubt', reach: 'defines' });
    }
  }

  private loop({ children }: Node): void {
    const [at, body] = ['in', 'Body'].map(type => children.findIndex(each => each.type === type));
    const iterable = children.slice(at + 1, body);
    this.visitAll(iterable);
    // Loops are taken to run, or every `for i` would hang on the one before.
    this.branches--;
    this.assign(children.slice(0, at), this.sources(iterable));
    this.branches++;
    this.visitAll(children.slice(body));
  }

  private comprehension(node: Node): void {
    if (node.type === 'ComprehensionExpression') {
      // A generator reads its variables only as it is used up.
      const later = new Walker();
      later.comprehension({ ...node, type: 'ArrayComprehensionExpression' });
      this.routines.push(routineOf(later, [...this.hidden.keys()], null));
    }
    const outside = this.hidden;
    this.hidden = new Map(outside);
    const [result, ...clauses] = split(node.children, 'for');
    for (const clause of clauses) {
      const [targets, ...rest] = split(clause, 'in');
      const [iterable, ...conditions] = split(rest.flat(), 'if');
      this.visitAll(iterable);
      const sources = this.sources(iterable);
      for (const name of variablesOf(targets)) this.hidden.set(name, sources);
      this.visitAll(conditions.flat());
    }
    this.visitAll(result);
    this.hidden = outside;
  }

  private call(node: Node, discarded: boolean): void {
    this.pure = false;
    const [callee] = node.children;
    const given = argumentsOf(node);
    const values = given.flatMap(({ value }) => value);
    const call = callOf(node);
    if (callee.type === 'VariableName') this.read(callee.text, true);
    else this.visit(callee);
    this.visitAll(values);
    this.actions.push({ type: 'call', call: { ...call, operands: this.unhidden(call.operands) } });

    if (ARGUMENT_CHANGERS.has(call.name)) this.change(given[0].value, []);
    for (const { keyword, value } of given) {
      if (keyword === 'out' || keyword === 'ax') this.change(value, [], true);
    }
    const { root, attributes } = chainOf(callee);
    if ([root, ...attributes.slice(0, -1)].includes('random')) this.random(call.name);
    else if (call.isMethod) this.method(node, call.name, discarded);
  }

  private method(node: Node, name: string, discarded: boolean): void {
    const [receiver] = node.children[0].children;
    const given = argumentsOf(node);
    const inPlace = given.some(
      ({ keyword, value }) => keyword === 'inplace' && value[0].text !== 'False'
    );
    const held = this.sources(given.flatMap(({ value }) => value));
    if (inPlace || CHANGERS.has(name)) {
      // `np.append(...)` leaves NumPy as it is, unlike `sys.path.append(...)`.
      const guess = receiver.type === 'VariableName' && !MODULE_CHANGERS.has(name);
      this.change([receiver], /^(?:app|ext|ins|add|upd|setd|put)/.test(name) ? held : [], guess);
    } else if (discarded && !READERS.has(name) && !name.startsWith('to_')) {
      this.change([receiver], [], true);
    }
  }

  private random(name: string): void {
    if (name === 'seed') {
      this.globals.add(RANDOM);
      return this.bind(RANDOM, []);
    }
    this.read(RANDOM);
    this.actions.push({ type: 'change', target: RANDOM, sources: [] });
  }

  private routine(node: Node): void {
    const { children } = node;
    const list = child(node, 'ParamList')!;
    const parameters = split(list.children, ',').flatMap(part => {
      const at = part.findIndex(({ type }) => type === 'VariableName');
      if (at >= 0) this.visitAll(part.slice(at + 1));
      return at < 0 ? [] : [part[at].text];
    });
    const name = node.type === 'LambdaExpression' ? undefined : child(node, 'VariableName')!.text;
    const body = new Walker();
    const code = children[children.length - 1];
    body.visit(code);
    if (!name) body.returned.push(...sourcesOf([code]));
    const method = this.inClass && name ? name : null;
    this.routines.push(routineOf(body, [...parameters, ...this.hidden.keys()], method));
    this.visitAll(children.filter(({ type }) => type === 'TypeDef'));
    if (name) this.bind(name, []);
  }

  private classDefinition(node: Node): void {
    this.visitAll(argumentsOf(node).flatMap(({ value }) => value));
    const body = new Walker(true);
    body.visit(child(node, 'Body')!);
    const own = new Set<string>();
    for (const action of body.actions) {
      if (action.type === 'bind') own.add(action.name);
      else if (!own.has(subjectOf(action) as string)) this.actions.push(action);
    }
    this.routines.push(...body.routines);
    this.bind(child(node, 'VariableName')!.text, []);
  }
}
