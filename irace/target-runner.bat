@echo off
rem The same as target-runner, for Windows.
setlocal
chcp 65001 >nul
set "python=%~dp0..\.venv\Scripts\python.exe"
if not exist "%python%" set "python=python"
"%python%" -m pastune target-runner --study "%~dp0study.toml" %*
