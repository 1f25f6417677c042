;;; jupyter-bridge.el --- Edit a script as a live notebook in JupyterLab  -*- lexical-binding: t -*-

;; Version: 0.1.1
;; Package-Requires: ((emacs "28.1"))
;; Keywords: languages, processes
;; SPDX-License-Identifier: BSD-3-Clause

;;; Commentary:

;; (add-hook 'python-mode-hook #'jupyter-bridge-mode)
;;
;; The mode has its own connection to `jupyter-bridge lsp', since Eglot runs one server for a
;; buffer and that is the user's Python server.  It never waits for a reply.

;;; Code:

(require 'seq)
(require 'subr-x)
(require 'jupyter-bridge-cells)
(require 'jupyter-bridge-connection)
(require 'jupyter-bridge-errors)
(require 'jupyter-bridge-text)

(defgroup jupyter-bridge nil
  "Edit a script as a live notebook in JupyterLab."
  :group 'tools)

(defcustom jupyter-bridge-follow t
  "Whether the page follows point."
  :type 'boolean)

(defconst jupyter-bridge--output-buffer "*jupyter-bridge output*")
(defconst jupyter-bridge--output-size 1000000)
(defconst jupyter-bridge--typing-seconds 0.02)

(defvar jupyter-bridge-mode)
(defvar jupyter-bridge--titles nil "The title of each piece of lasting work, by its token.")

(defvar-local jupyter-bridge--uri nil "Set while the server knows this buffer.")
(defvar-local jupyter-bridge--version nil "The version last sent.")
(defvar-local jupyter-bridge--timer nil)
(defvar-local jupyter-bridge--followed nil "The line last sent as the cursor's.")

;;;; Telling the server what the buffers hold

(defun jupyter-bridge--buffers ()
  "Return the buffers that the server knows."
  (seq-filter (lambda (buffer) (buffer-local-value 'jupyter-bridge--uri buffer)) (buffer-list)))

(defun jupyter-bridge--start ()
  "Start the server unless it runs.  Return nil if there is no such program."
  (jupyter-bridge--connect #'jupyter-bridge--dispatch
                           (lambda ()
                             (dolist (buffer (jupyter-bridge--buffers))
                               (with-current-buffer buffer (jupyter-bridge--close))))))

(defun jupyter-bridge--flush ()
  "Bring the server up to date with this buffer's name and text."
  (let ((uri (jupyter-bridge--file-uri))
        (version (buffer-chars-modified-tick)))
    (unless (equal uri jupyter-bridge--uri)
      (jupyter-bridge--close)
      (when (and uri jupyter-bridge--connection)
        (setq jupyter-bridge--uri uri jupyter-bridge--version version)
        (jupyter-bridge--notify
         :textDocument/didOpen
         `(:textDocument ( :uri ,uri :version ,version :text ,(jupyter-bridge--text)
                           :languageId ,(string-remove-suffix "-mode" (symbol-name major-mode)))))))
    (when (and jupyter-bridge--uri (/= version jupyter-bridge--version))
      (setq jupyter-bridge--version version)
      (jupyter-bridge--notify :textDocument/didChange
                              `( :textDocument (:uri ,uri :version ,version)
                                 :contentChanges [(:text ,(jupyter-bridge--text))])))))

(defun jupyter-bridge--changed (&rest _)
  "Send the text soon."
  (unless jupyter-bridge--timer
    (let ((buffer (current-buffer)))
      (setq jupyter-bridge--timer
            (run-at-time jupyter-bridge--typing-seconds nil
                         (lambda ()
                           (when (buffer-live-p buffer)
                             (with-current-buffer buffer
                               (setq jupyter-bridge--timer nil)
                               (when jupyter-bridge-mode (jupyter-bridge--flush))))))))))

(defun jupyter-bridge--tell (method &rest params)
  "Send the notification METHOD about this buffer, with any further PARAMS."
  (jupyter-bridge--flush)
  (when jupyter-bridge--uri
    (jupyter-bridge--notify method `(:textDocument (:uri ,jupyter-bridge--uri) ,@params))))

(defun jupyter-bridge--saved ()
  "Say that the buffer was saved."
  (jupyter-bridge--tell :textDocument/didSave))

(defun jupyter-bridge--moved ()
  "Say where point is, if it is on another line."
  (when (and jupyter-bridge--status
             (not (eql jupyter-bridge--followed (line-beginning-position))))
    (setq jupyter-bridge--followed (line-beginning-position))
    (jupyter-bridge--tell :jupyter-bridge/cursor :position (jupyter-bridge--position (point))
                          :follow (if jupyter-bridge-follow t :json-false))))

(defun jupyter-bridge--close ()
  "Take this buffer away from the server, and so its unsaved text off the page."
  (when jupyter-bridge--uri
    (jupyter-bridge--notify :textDocument/didClose `(:textDocument (:uri ,jupyter-bridge--uri)))
    (jupyter-bridge--on-status nil)
    (when jupyter-bridge--diagnostics (jupyter-bridge--on-diagnostics nil))
    (setq jupyter-bridge--uri nil)))

;;;; What the server asks

(defun jupyter-bridge--in-buffer (document function &rest arguments)
  "Call FUNCTION with ARGUMENTS in the buffer of DOCUMENT.
Return nil if it is closed, or has changed since the version of DOCUMENT."
  (seq-some (lambda (buffer)
              (with-current-buffer buffer
                (and (equal jupyter-bridge--uri (plist-get document :uri))
                     (memql (plist-get document :version) (list nil (buffer-chars-modified-tick)))
                     (apply function arguments))))
            (jupyter-bridge--buffers)))

(defun jupyter-bridge--dispatch (_connection method params)
  "Handle the request or notification METHOD with PARAMS."
  (pcase method
    ('jupyter-bridge/status (jupyter-bridge--in-buffer params #'jupyter-bridge--on-status params))
    ('jupyter-bridge/unmodified (jupyter-bridge--in-buffer params #'set-buffer-modified-p nil))
    ('jupyter-bridge/output
     (jupyter-bridge--on-output (plist-get params :text))
     (when (eq (plist-get params :reveal) t) (jupyter-bridge-show-output)))
    ('jupyter-bridge/dismiss (jupyter-bridge--dismiss (plist-get params :message)))
    ('$/progress (jupyter-bridge--on-progress (plist-get params :token) (plist-get params :value)))
    ('jupyter-bridge/input (run-at-time 0 nil #'jupyter-bridge--on-input params))
    ('window/showMessage (message "Jupyter Bridge: %s" (plist-get params :message)))
    ('textDocument/publishDiagnostics
     (jupyter-bridge--in-buffer params #'jupyter-bridge--on-diagnostics
                                (plist-get params :diagnostics)))
    ('window/showDocument
     (let ((start (plist-get (plist-get params :selection) :start)))
       (unless (jupyter-bridge--in-buffer params #'jupyter-bridge--go start)
         (with-current-buffer (find-file (jupyter-bridge--file-name (plist-get params :uri)))
           (jupyter-bridge--go start)))
       '(:success t)))
    ('workspace/applyEdit
     (let ((change (elt (plist-get (plist-get params :edit) :documentChanges) 0)))
       `(:applied ,(or (jupyter-bridge--in-buffer (plist-get change :textDocument)
                                                  #'jupyter-bridge--apply (plist-get change :edits)
                                                  (plist-get params :label))
                       :json-false))))))

(defun jupyter-bridge--go (position)
  "Move point to POSITION, and return t."
  (goto-char (jupyter-bridge--point position))
  (when-let* ((window (get-buffer-window))) (set-window-point window (point)))
  t)

(defun jupyter-bridge--apply (edits label)
  "Apply EDITS, which LABEL describes.  Return whether that could be done."
  (unless buffer-read-only
    ;; These are the file's own change, so Emacs need not ask about that.
    (when (equal label "Saved in JupyterLab") (set-visited-file-modtime))
    (undo-boundary)
    (save-excursion
      (save-restriction
        (widen)
        (seq-doseq (edit (reverse edits))
          (let ((range (plist-get edit :range)))
            (goto-char (jupyter-bridge--point (plist-get range :start)))
            (delete-region (point) (jupyter-bridge--point (plist-get range :end)))
            (insert (plist-get edit :newText))))))
    (jupyter-bridge--flush)
    t))

(defun jupyter-bridge--on-output (text)
  "Add TEXT to the output buffer."
  (with-current-buffer (get-buffer-create jupyter-bridge--output-buffer)
    (setq buffer-undo-list t)
    (goto-char (point-max))
    (insert text)
    (when (> (buffer-size) jupyter-bridge--output-size)
      (delete-region (point-min) (- (point-max) jupyter-bridge--output-size)))
    (dolist (window (get-buffer-window-list)) (set-window-point window (point)))))

(defun jupyter-bridge--dismiss (start)
  "Clear the echo area, if it still shows our message that begins with START."
  (when (string-prefix-p (concat "Jupyter Bridge: " start) (or (current-message) ""))
    (message nil)))

(defun jupyter-bridge--on-progress (token value)
  "Show VALUE, the latest news of the work TOKEN."
  (let ((title (or (plist-get value :title) (cdr (assoc token jupyter-bridge--titles))))
        (has-ended (equal (plist-get value :kind) "end"))
        (message-log-max nil))
    (setf (alist-get token jupyter-bridge--titles nil t #'equal) (unless has-ended title))
    (cond (has-ended (jupyter-bridge--dismiss title))
          ((not (active-minibuffer-window))
           (message "Jupyter Bridge: %s: %s" title (plist-get value :message))))))

(defun jupyter-bridge--on-input (params)
  "Answer the call of input() that PARAMS describes."
  (let (value)
    (unwind-protect
        (setq value (funcall (if (eq (plist-get params :password) t) #'read-passwd #'read-string)
                             (plist-get params :prompt)))
      (jupyter-bridge--notify :jupyter-bridge/answer
                              (list :run (plist-get params :run) :value value)))))

;;;; Commands

(defun jupyter-bridge--execute (name &optional from to)
  "Have the server carry out the command NAME, from FROM to TO or at point."
  (unless (jupyter-bridge--file-uri)
    (user-error "This buffer has no file on this machine; save it first"))
  (unless (jupyter-bridge--start)
    (user-error "Cannot find %s; run `jupyter-bridge setup emacs', or set `jupyter-bridge-command'"
                (car jupyter-bridge-command)))
  (unless jupyter-bridge-mode (jupyter-bridge-mode))
  (jupyter-bridge--flush)
  (jupyter-bridge--request
   :workspace/executeCommand
   `( :command ,(concat "jupyter-bridge." name)
      :arguments [( :uri ,jupyter-bridge--uri
                    :range ( :start ,(jupyter-bridge--position (or from (point)))
                             :end ,(jupyter-bridge--position (or to (point)))))])))

(defmacro jupyter-bridge--define (command name documentation)
  "Define COMMAND, with DOCUMENTATION, as the server's command NAME."
  `(defun ,command () ,documentation (interactive) (jupyter-bridge--execute ,name)))

(jupyter-bridge--define jupyter-bridge-run-cell "runCell" "Run the cell at point.")
(jupyter-bridge--define jupyter-bridge-run-and-advance "runAndAdvance" "Run the cell and move on.")
(jupyter-bridge--define jupyter-bridge-run-above "runAbove" "Run the cells above this one.")
(jupyter-bridge--define jupyter-bridge-run-below "runBelow" "Run this cell and those below.")
(jupyter-bridge--define jupyter-bridge-run-all "runAll" "Run all cells.")
(jupyter-bridge--define jupyter-bridge-run-stale "runStale" "Run the cells that are out of date.")
(jupyter-bridge--define jupyter-bridge-run-needed "runNeeded" "Bring this cell up to date.")
(jupyter-bridge--define jupyter-bridge-interrupt "interrupt" "Interrupt the kernel.")
(jupyter-bridge--define jupyter-bridge-restart "restart" "Restart the kernel.")
(jupyter-bridge--define jupyter-bridge-shutdown "shutdown" "Shut down the kernel.")
(jupyter-bridge--define jupyter-bridge-show-cell "showCell" "Show this cell in the page.")
(jupyter-bridge--define jupyter-bridge-keep-local "keepLocal" "In a conflict, keep this version.")
(jupyter-bridge--define jupyter-bridge-keep-server "keepServer" "In a conflict, take the server's.")
(jupyter-bridge--define jupyter-bridge-open "open" "Open the notebook in the browser.")
(jupyter-bridge--define jupyter-bridge-restart-and-run-all "restartAndRunAll"
  "Restart the kernel and run all cells.")
(jupyter-bridge--define jupyter-bridge-insert-above "insertAbove" "Insert a cell above.")
(jupyter-bridge--define jupyter-bridge-insert-below "insertBelow" "Insert a cell below.")
(jupyter-bridge--define jupyter-bridge-split-cell "splitCell" "Split the cell here.")
(jupyter-bridge--define jupyter-bridge-merge-cells "mergeCells" "Merge with the cell below.")
(jupyter-bridge--define jupyter-bridge-move-up "moveUp" "Move the cell up.")
(jupyter-bridge--define jupyter-bridge-move-down "moveDown" "Move the cell down.")
(jupyter-bridge--define jupyter-bridge-to-code "toCode" "Make the cell code.")
(jupyter-bridge--define jupyter-bridge-to-markdown "toMarkdown" "Make the cell Markdown.")
(jupyter-bridge--define jupyter-bridge-to-raw "toRaw" "Make the cell raw.")
(jupyter-bridge--define jupyter-bridge-clear-cell "clearCell" "Clear this cell's outputs.")
(jupyter-bridge--define jupyter-bridge-clear-all "clearAll" "Clear all outputs.")
(jupyter-bridge--define jupyter-bridge-go-to-failed "goToFailed" "Go to the cell that failed.")
(jupyter-bridge--define jupyter-bridge-go-to-running "goToRunning" "Go to the running cell.")
(jupyter-bridge--define jupyter-bridge-list-variables "listVariables" "List the variables.")
(jupyter-bridge--define jupyter-bridge-view-variable "viewVariable" "View this table in the page.")

(defun jupyter-bridge-run-selection ()
  "Run the region, or else the line."
  (interactive)
  (apply #'jupyter-bridge--execute "runSelection"
         (and (use-region-p) (list (region-beginning) (region-end))))
  (deactivate-mark))

(defun jupyter-bridge-show-output ()
  "Show what the cells that were run from Emacs have printed."
  (interactive)
  (display-buffer (get-buffer-create jupyter-bridge--output-buffer)))

(defvar jupyter-bridge-mode-map
  (let ((map (make-sparse-keymap)))
    (define-key map (kbd "C-<return>") #'jupyter-bridge-run-cell)
    (define-key map (kbd "S-<return>") #'jupyter-bridge-run-and-advance)
    (pcase-dolist (`(,key . ,command)
                   '(("j" . jupyter-bridge-run-cell)
                     ("n" . jupyter-bridge-run-and-advance)
                     ("l" . jupyter-bridge-run-selection)
                     ("a" . jupyter-bridge-run-above)
                     ("b" . jupyter-bridge-run-below)
                     ("A" . jupyter-bridge-run-all)
                     ("s" . jupyter-bridge-run-stale)
                     ("i" . jupyter-bridge-interrupt)
                     ("R" . jupyter-bridge-restart)
                     ("o" . jupyter-bridge-open)
                     ("O" . jupyter-bridge-insert-above)
                     ("c" . jupyter-bridge-insert-below)
                     ("-" . jupyter-bridge-split-cell)
                     ("M" . jupyter-bridge-merge-cells)
                     ("K" . jupyter-bridge-move-up)
                     ("J" . jupyter-bridge-move-down)
                     ("f" . jupyter-bridge-go-to-failed)
                     ("v" . jupyter-bridge-list-variables)
                     ("V" . jupyter-bridge-view-variable)
                     ("]" . jupyter-bridge-next-cell)
                     ("[" . jupyter-bridge-previous-cell)))
      (define-key map (kbd (concat "C-c ; " key)) command))
    map))

;;;###autoload
(define-minor-mode jupyter-bridge-mode
  "Show this script in JupyterLab as it is typed, and run its cells there."
  :lighter (:eval (jupyter-bridge--lighter))
  (pcase-dolist (`(,hook . ,function) '((after-change-functions . jupyter-bridge--changed)
                                        (after-save-hook . jupyter-bridge--saved)
                                        (post-command-hook . jupyter-bridge--moved)
                                        (kill-buffer-hook . jupyter-bridge--close)
                                        (change-major-mode-hook . jupyter-bridge--close)))
    (if jupyter-bridge-mode (add-hook hook function nil t) (remove-hook hook function t)))
  (cond ((not jupyter-bridge-mode) (jupyter-bridge--close))
        ((and (jupyter-bridge--file-uri) (jupyter-bridge--start)) (jupyter-bridge--flush))))

(provide 'jupyter-bridge)
;;; jupyter-bridge.el ends here
