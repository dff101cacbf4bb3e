package main
import ("bytes";"fmt";"os";"time";"syscall";"runtime/pprof";"path/filepath"
 "github.com/gst-speg/gst-speg/internal/layer"
 "github.com/gst-speg/gst-speg/internal/mpeg")
func cpu() time.Duration { var r syscall.Rusage; syscall.Getrusage(0,&r); return time.Duration(r.Utime.Nano()+r.Stime.Nano())}
func main(){
 if p:=os.Getenv("PROF");p!=""{f,_:=os.Create(p);pprof.StartCPUProfile(f);defer pprof.StopCPUProfile()}
 var T [3]time.Duration; var A,B int
 for _,f:=range os.Args[1:]{
  d,_:=os.ReadFile(f); var fr mpeg.Framer; st:=mpeg.NewState(0); var s layer.Splitter; var g layer.Merger
  var out []byte; var sz [5]int; un:=0; var t [3]time.Duration; var part [4][]byte; q:=0
  frames:=fr.Flush(fr.Push(nil,d))
  for _,x:=range frames{
   parts:=layer.Parts(&st,x.Parts)
   t0:=cpu(); c,r:=s.Split(parts); t1:=cpu()
   b,err:=g.Merge(parts,c,layer.Options{}); t2:=cpu(); if err!=nil{fmt.Println(err)}
   out=append(out,b...); un+=r.Unparsed; q+=len(c.Quirks)
   sz[0]+=len(c.Modes)+len(c.Literals)+len(c.Quirks); for _,p:=range parts{sz[0]+=len(p.Headers)}
   for i,p:=range c.Planes{sz[i+1]+=len(p)}
   t3:=cpu(); c3:=c; c3.Planes=c.Planes[:3]; g.Merge(parts,c3,layer.Options{}); t[2]+=cpu()-t3
   t[0]+=t1-t0;t[1]+=t2-t1
   if os.Getenv("OUT")!=""{ for k:=1;k<=4;k++{ c2:=c; c2.Planes=append([][]byte{},c.Planes[:k]...); if k==4{c2.Cut=true;c2.Planes[3]=c2.Planes[3][:len(c2.Planes[3])/2]}; b,_=g.Merge(parts,c2,layer.Options{}); part[k-1]=append(part[k-1],b...)}}
  }
  if o:=os.Getenv("OUT");o!=""{for k:=range part{os.WriteFile(fmt.Sprint(o,"/",filepath.Base(f),".",k),part[k],0644)}}
  tot:=0;for _,v:=range sz{tot+=v}; A+=tot;B+=len(d); for i:=range T{T[i]+=t[i]}
  fmt.Printf("%-28s %v n=%d %.3f un=%d q=%d %v %v\n",filepath.Base(f),bytes.Equal(out,d),len(frames),float64(tot)/float64(len(d)),un,q,sz,[]int64{t[0].Milliseconds(),t[1].Milliseconds(),t[2].Milliseconds()})
 }
 fmt.Println(float64(A)/float64(B),T)
}
