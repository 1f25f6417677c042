vim9script
# The channel to the language server. Nothing here waits for a reply.

import autoload './messages.vim'

const CAPABILITIES = {
  workspace: {applyEdit: true, workspaceEdit: {documentChanges: true}},
  window: {showDocument: {support: true}, workDoneProgress: true},
  experimental: {jupyterBridge: true},
}
const INITIALIZE = 1

var server: job
var handlers: dict<func>
var last_id = INITIALIZE
var is_ready = false
# What was sent while the server was starting.
var waiting: list<dict<any>>

# Returns whether the server is running.
export def Start(command: list<string>, given: dict<func>, OnExit: func()): bool
  if job_status(server) == 'run' || !executable(command[0])
    return job_status(server) == 'run'
  endif
  handlers = given
  is_ready = false
  waiting = []
  server = job_start(command, {
    in_mode: 'lsp',
    out_mode: 'lsp',
    err_mode: 'nl',
    noblock: true,
    out_cb: (_, message) => Receive(message),
    err_cb: (_, line) => messages.Append(line .. "\n"),
    exit_cb: (_, status) => {
      OnExit()
      if v:exiting == null
        messages.Say($'The language server ended ({status}). See :JupyterBridge output.', 1)
      endif
    },
  })
  const params = {processId: getpid(), clientInfo: {name: 'Vim'}, capabilities: CAPABILITIES}
  Write({id: INITIALIZE, method: 'initialize', params: params})
  return job_status(server) == 'run'
enddef

export def Notify(method: string, params: dict<any>)
  Send({method: method, params: params})
enddef

# Without a callback: Vim would take a request from the server with the same id for the reply.
export def Request(method: string, params: dict<any>)
  last_id += 1
  Send({id: last_id, method: method, params: params})
enddef

def Send(message: dict<any>)
  if is_ready
    Write(message)
  else
    add(waiting, message)
  endif
enddef

def Write(message: dict<any>)
  if job_status(server) == 'run' && ch_status(server) == 'open'
    ch_sendexpr(server, deepcopy(message))
  endif
enddef

def Receive(message: dict<any>)
  if has_key(message, 'method')
    var result: any = null
    try
      if has_key(handlers, message.method)
        result = call(handlers[message.method], [message.params])
      endif
    finally
      if has_key(message, 'id')
        Write({id: message.id, result: result})
      endif
    endtry
  elseif has_key(message, 'error')
    messages.Say(message.error.message, 1)
  elseif message.id == INITIALIZE
    is_ready = true
    Notify('initialized', {})
    for held in waiting
      Write(held)
    endfor
    waiting = []
  endif
enddef
