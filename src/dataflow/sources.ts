/** Which objects an expression's value may share with variables. */

import { type Call, isName, type Source } from './actions';
import { SHARERS } from './calls';
import { chainOf, child, contains, type Node, split } from './tree';

const HOLDERS =
  /^(?:Tuple|Array|Set|Dictionary|Parenthesized|Conditional|Await|Named|\w*Comprehension)Expression$/;

export function sourcesOf(nodes: readonly Node[]): Source[] {
  return nodes.flatMap((node): Source[] => {
    const { type, children } = node;
    if (type === 'VariableName') return [node.text];
    if (type === 'MemberExpression') return selects(node) ? [] : sourcesOf([children[0]]);
    if (type === 'CallExpression') {
      const call = callOf(node);
      return SHARERS.has(call.name) ? [...call.operands] : [call];
    }
    const chooses = type === 'BinaryExpression' && (child(node, 'or') ?? child(node, 'and'));
    return chooses || HOLDERS.test(type) ? sourcesOf(children) : [];
  });
}

/** A mask or a list of columns picks a copy. */
function selects(member: Node): boolean {
  const subscript = child(member, 'Subscript');
  return !!subscript && (contains(subscript, 'CompareOp') || !!child(subscript, 'ArrayExpression'));
}

export function variablesOf(nodes: readonly Node[]): string[] {
  return sourcesOf(nodes).filter(isName);
}

export function callOf(node: Node): Call {
  const [callee] = node.children;
  const method = callee.type === 'MemberExpression' ? child(callee, 'PropertyName') : undefined;
  const values = argumentsOf(node).flatMap(({ value }) => value);
  return {
    name: method?.text ?? callee.text,
    root: chainOf(callee).root,
    isMethod: !!method,
    operands: sourcesOf([...(method ? [callee.children[0]] : []), ...values])
  };
}

/** Of a call, a decorator or a class. */
export function argumentsOf(node: Node): { keyword?: string; value: readonly Node[] }[] {
  const inner = child(node, 'ArgList')?.children.slice(1, -1) ?? [];
  if (inner.some(({ type }) => type === 'for')) {
    return [{ value: [{ type: 'ArrayComprehensionExpression', text: '', children: inner }] }];
  }
  return split(inner, ',').map(part => {
    if (part[1]?.type !== 'AssignOp') return { value: part };
    return part[1].text === '='
      ? { keyword: part[0].text, value: part.slice(2) }
      : { value: [{ type: 'NamedExpression', text: '', children: part }] };
  });
}
