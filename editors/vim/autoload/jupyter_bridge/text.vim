vim9script
# Between Vim's lines and bytes and LSP's, whose columns count UTF-16 units.

export def Uri(buffer: number): string
  var path = fnamemodify(bufname(buffer), ':p')
  if has('win32')
    path = '/' .. tr(path, '\', '/')
  endif
  return 'file://' .. range(len(path))
    ->mapnew((_, at) => strpart(path, at, 1))
    ->map((_, byte) => byte =~ '[A-Za-z0-9/._-]' ? byte : printf('%%%02X', char2nr(byte)))
    ->join('')
enddef

export def Path(uri: string): string
  const path = substitute(uri, '^file:\%(//\ze/\)\=', '', '')
    ->substitute('%\(\x\x\)', (found) => printf('%c', str2nr(found[1], 16)), 'g')
  return has('win32') ? substitute(path, '^/\ze\a:', '', '') : path
enddef

export def Whole(buffer: number): string
  return join(getbufline(buffer, 1, '$'), "\n") .. "\n"
enddef

export def Lines(first: number, last: number): dict<any>
  return {start: At(first, ''), end: At(last, getline(last))}
enddef

# The selection, which this ends, or else the cursor. A block counts as its lines.
export def TakeRange(): dict<any>
  const kind = mode()
  var [from, to] = [getpos('v'), getpos('.')]
  if from[1] > to[1] || (from[1] == to[1] && from[2] > to[2])
    [from, to] = [to, from]
  endif
  const start = At(from[1], strpart(getline(from[1]), 0, from[2] - 1))
  if kind !~ "^[vV\<C-V>]"
    return {start: start, end: copy(start)}
  endif
  execute "normal! \<Esc>"
  if kind != 'v'
    return Lines(from[1], to[1])
  endif
  const line = getline(to[1])
  const last = &selection == 'exclusive' ? '' : matchstr(line, '.', to[2] - 1)
  return {start: start, end: At(to[1], strpart(line, 0, to[2] - 1) .. last)}
enddef

# The length in bytes of a line's first UTF-16 `units`.
export def Bytes(line: string, units: number): number
  var [bytes, counted] = [0, 0]
  for code in str2list(line)
    if counted >= units
      break
    endif
    counted += code > 0xffff ? 2 : 1
    bytes += len(nr2char(code))
  endfor
  return bytes
enddef

# The edits are in the order of the text.
export def Apply(buffer: number, edits: list<dict<any>>)
  for edit in reverse(copy(edits))
    const [from, to] = [edit.range.start, edit.range.end]
    const old = getbufline(buffer, from.line + 1, to.line + 1)
    # The place after the last line end is on no line of Vim's.
    const is_beyond = len(old) <= to.line - from.line
    const [head, tail] = [get(old, 0, ''), is_beyond ? '' : old[-1]]
    const before = strpart(head, 0, Bytes(head, from.character))
    var lines = split(before .. edit.newText .. strpart(tail, Bytes(tail, to.character)), "\n", true)
    if is_beyond && lines[-1] == ''
      remove(lines, -1)
    endif
    const common = min([len(old), len(lines)])
    if common > 0
      setbufline(buffer, from.line + 1, slice(lines, 0, common))
    endif
    if len(lines) > common
      appendbufline(buffer, from.line + common, slice(lines, common))
    elseif len(old) > common
      silent deletebufline(buffer, from.line + common + 1, from.line + len(old))
    endif
  endfor
enddef

def At(line: number, before: string): dict<number>
  const codes = str2list(before)
  return {line: line - 1, character: len(codes) + len(copy(codes)->filter((_, c) => c > 0xffff))}
enddef
