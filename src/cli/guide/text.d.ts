/** A file imported `with { type: 'text' }`, which the bundler turns into a string. */
declare module '*.md' {
  const text: string;
  export default text;
}
