import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.attribute.PosixFilePermissions;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.DelegateToFileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RawLocalFileSystem;
import org.apache.hadoop.fs.permission.FsPermission;

/** The NodeManager's disk. Without libhadoop, which Maven lacks, Hadoop starts a chmod for every file it unpacks. */
public class QuickLocalFs extends DelegateToFileSystem {
  public QuickLocalFs(URI uri, Configuration conf) throws IOException, URISyntaxException {
    super(URI.create("file:///"), new RawLocalFileSystem() {
      @Override
      public void setPermission(Path path, FsPermission mode) throws IOException {
        String symbols = mode.getUserAction().SYMBOL + mode.getGroupAction().SYMBOL + mode.getOtherAction().SYMBOL;
        Files.setPosixFilePermissions(pathToFile(path).toPath(), PosixFilePermissions.fromString(symbols));
      }
    }, conf, "file", false);
  }

  @Override
  public int getUriDefaultPort() {
    return -1;
  }

  @Override
  public boolean isValidName(String name) {
    return true;
  }
}
