;;; jupyter-bridge-errors.el --- The exceptions that cells have raised  -*- lexical-binding: t -*-

;; SPDX-License-Identifier: BSD-3-Clause

;;; Commentary:

;; They are listed in a compilation buffer, for `next-error'.

;;; Code:

(require 'compile)
(require 'seq)
(require 'jupyter-bridge-text)

(defconst jupyter-bridge--errors-buffer "*jupyter-bridge errors*")

(defvar-local jupyter-bridge--diagnostics nil)

(define-compilation-mode jupyter-bridge-errors-mode "Jupyter errors"
  "The exceptions that cells have raised."
  (setq-local compilation-error-regexp-alist
              '(("^\\([^ \n].*?\\):\\([0-9]+\\): \\(Called from \\|Raised in \\)?" 1 2 nil (nil . 3)))))

(defun jupyter-bridge--on-diagnostics (diagnostics)
  "List DIAGNOSTICS, with those of the other buffers.
Only a new error shows the list."
  (let* ((text (lambda (diagnostic) (plist-get diagnostic :message)))
         (news (seq-difference (mapcar text diagnostics) (mapcar text jupyter-bridge--diagnostics))))
    (setq jupyter-bridge--diagnostics diagnostics)
    (with-current-buffer (get-buffer-create jupyter-bridge--errors-buffer)
      (let ((inhibit-read-only t))
        (erase-buffer)
        (insert "Errors in cells\n\n"
                (mapconcat #'jupyter-bridge--error-lines (buffer-list) "")))
      (jupyter-bridge-errors-mode)
      (goto-char (point-min))
      (when news
        (setq next-error-last-buffer (current-buffer))
        (display-buffer (current-buffer))))))

(defun jupyter-bridge--error-lines (buffer)
  "Return the errors of BUFFER, each with the calls that led to it."
  (let ((line (lambda (place entry)
                (format "%s:%d: %s\n"
                        (if-let* ((uri (plist-get place :uri)))
                            (jupyter-bridge--file-name uri)
                          (buffer-file-name buffer))
                        (1+ (plist-get (plist-get (plist-get place :range) :start) :line))
                        (string-replace "\n" "\n    " (plist-get entry :message))))))
    (mapconcat (lambda (diagnostic)
                 (concat (funcall line diagnostic diagnostic)
                         (mapconcat (lambda (call) (funcall line (plist-get call :location) call))
                                    (plist-get diagnostic :relatedInformation) "")))
               (buffer-local-value 'jupyter-bridge--diagnostics buffer) "")))

(provide 'jupyter-bridge-errors)
;;; jupyter-bridge-errors.el ends here
