;;; jupyter-bridge-connection.el --- The channel to the language server  -*- lexical-binding: t -*-

;; SPDX-License-Identifier: BSD-3-Clause

;;; Commentary:

;; Nothing here waits for a reply.

;;; Code:

(require 'jsonrpc)
(require 'seq)

(defun jupyter-bridge--program ()
  "Return the command: on `exec-path', else where `setup' ran from, else where uv puts it."
  (let ((record (expand-file-name "jupyter-bridge/program"
                                  (or (getenv "XDG_DATA_HOME") "~/.local/share"))))
    (or (let ((exec-path (seq-filter #'file-name-absolute-p (remq nil exec-path))))
          (executable-find "jupyter-bridge"))
        (and (file-readable-p record)
             (executable-find (with-temp-buffer
                                (insert-file-contents record)
                                (buffer-substring (point) (line-end-position)))))
        (expand-file-name "~/.local/bin/jupyter-bridge"))))

(defcustom jupyter-bridge-command (list (jupyter-bridge--program) "lsp")
  "The language server's program and arguments."
  :type '(repeat string)
  :risky t
  :group 'jupyter-bridge)

(defvar jupyter-bridge--connection nil)
(defvar jupyter-bridge--waiting nil
  "The functions to call once the server has started, latest first; then `ready'.")

(defun jupyter-bridge--connect (dispatch on-shutdown)
  "Start the server unless it runs.  Return nil if there is no such program.
DISPATCH is given its messages, and ON-SHUTDOWN is called once it has ended."
  (cond
   (jupyter-bridge--connection)
   ((executable-find (car jupyter-bridge-command))
    (setq jupyter-bridge--waiting nil
          jupyter-bridge--connection
          (apply #'make-instance 'jsonrpc-process-connection
                 :name "jupyter-bridge"
                 :process #'jupyter-bridge--make-process
                 :notification-dispatcher dispatch
                 :request-dispatcher dispatch
                 :on-shutdown (lambda (_)
                                ;; So that the next command starts another.
                                (setq jupyter-bridge--connection nil)
                                (funcall on-shutdown))
                 ;; The log would hold every version of the text, and passwords.
                 (if (slot-exists-p 'jsonrpc-connection '-events-buffer-config)
                     '(:events-buffer-config (:size 0))
                   '(:events-buffer-scrollback-size 0))))
    (jsonrpc-async-request
     jupyter-bridge--connection :initialize
     `( :processId ,(emacs-pid)
        :clientInfo (:name "Emacs")
        :capabilities ( :workspace (:applyEdit t :workspaceEdit (:documentChanges t))
                        :window (:showDocument (:support t) :workDoneProgress t)
                        :experimental (:jupyterBridge t)))
     :timeout nil
     :success-fn (lambda (_)
                   (let ((waiting (reverse jupyter-bridge--waiting)))
                     (setq jupyter-bridge--waiting 'ready)
                     (jupyter-bridge--notify :initialized (make-hash-table))
                     (mapc #'funcall waiting))))
    t)))

(defun jupyter-bridge--make-process (&rest _)
  "Start the server's process."
  (make-process :name "jupyter-bridge" :command jupyter-bridge-command
                :connection-type 'pipe :coding 'utf-8-emacs-unix :noquery t
                :stderr (get-buffer-create "*jupyter-bridge stderr*")))

(defun jupyter-bridge--when-ready (send)
  "Call SEND now, or once the server has started."
  (cond ((not jupyter-bridge--connection))
        ((eq jupyter-bridge--waiting 'ready) (funcall send))
        (t (push send jupyter-bridge--waiting))))

(defun jupyter-bridge--notify (method params)
  "Send the notification METHOD with PARAMS."
  (jupyter-bridge--when-ready
   (lambda () (jsonrpc-notify jupyter-bridge--connection method params))))

(defun jupyter-bridge--request (method params)
  "Send the request METHOD with PARAMS.  Of the reply, only a failure is shown."
  (jupyter-bridge--when-ready
   (lambda ()
     (jsonrpc-async-request
      jupyter-bridge--connection method params
      :timeout nil
      :error-fn (lambda (failure) (message "Jupyter Bridge: %s" (plist-get failure :message)))))))

(provide 'jupyter-bridge-connection)
;;; jupyter-bridge-connection.el ends here
