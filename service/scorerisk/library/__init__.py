"""The functions behind `import scorerisk`, in process and as a client."""
