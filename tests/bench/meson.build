executable('footage', 'footage.c', dependencies: tools_dep)
